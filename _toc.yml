format: jb-book
root: book/index
parts:
  - caption: The problem
    chapters:
      - file: book/video
      - file: notebooks/fig1_partition
      - file: notebooks/fig2_multicast
      - file: book/radio
      - file: book/problems
  - caption: Solving it
    chapters:
      - file: notebooks/build_it_yourself
      - file: notebooks/fig3_cases
        sections:
          - file: notebooks/extension_background
      - file: book/theorems
        sections:
          - file: notebooks/theorem1_duality
          - file: notebooks/algorithm2_ccp
          - file: notebooks/theorem2_playback
          - file: notebooks/theorem3_ordering
  - caption: The results
    chapters:
      - file: notebooks/fig4_directions
      - file: notebooks/fig5
        sections:
          - file: notebooks/fig5a_users
          - file: notebooks/fig5b_quality
          - file: notebooks/fig5c_zipf
          - file: notebooks/fig5d_tolerance
      - file: notebooks/explorer
  - caption: Does it hold?
    chapters:
      - file: notebooks/claims
      - file: notebooks/regimes
      - file: notebooks/paper_notes
  - caption: Beyond the paper
    chapters:
      - file: notebooks/real_viewers
      - file: notebooks/real_room
        sections:
          - file: notebooks/buffering
      - file: notebooks/own_idea
      - file: book/numerics
        sections:
          - file: notebooks/solver_scaling
  - caption: Look it up
    chapters:
      - file: book/manual
        sections:
          - file: book/install
          - file: book/rerun
          - file: book/scenarios
          - file: book/channels
          - file: book/extend
          - file: book/solvers
          - file: book/traces
          - file: book/api
          - file: book/architecture
      - file: book/paper_map
        sections:
          - file: book/notation
          - file: book/reading
