// Runs precompile.py in Pyodide under Node.js, in a folder that holds the runtime's files.
import { readFileSync, writeFileSync } from "node:fs";
import { loadPyodide } from "./pyodide.mjs";

try {
  const python = await loadPyodide();
  const packages = new Uint8Array(readFileSync("packages.zip"));
  python.unpackArchive(packages, "zip", { extractDir: python.runPython("import site; site.getsitepackages()[0]") });
  python.runPython(readFileSync("precompile.py", "utf8"));
  writeFileSync("bytecode.zip", python.FS.readFile("bytecode.zip"));
} catch (error) {
  console.error(error.message); // Node.js would quote the line that threw: a megabyte of Pyodide
  process.exitCode = 1;
}
