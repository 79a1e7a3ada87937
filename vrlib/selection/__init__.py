"""The discrete problem: which level each user is sent, group by group."""
