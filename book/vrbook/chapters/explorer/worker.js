// The web worker. It starts Python, says so, and then gives bridge.py's answer to each request.
import { loadPyodide } from "./pyodide.mjs";

async function startBridge() {
  const [python, packages] = await Promise.all([
    loadPyodide(),
    fetch("packages.zip").then((response) => response.arrayBuffer()),
  ]);
  const extractDir = python.runPython("import site; site.getsitepackages()[0]");
  python.unpackArchive(packages, "zip", { extractDir });
  return python.pyimport("bridge");
}

try {
  const bridge = await startBridge();
  // The bridge catches what Python raises. Anything else is fatal, and reaches the page as an error.
  onmessage = ({ data: request }) => postMessage({ answer: JSON.parse(bridge.answer(request)) });
  postMessage({ ready: true });
} catch (error) {
  postMessage({ failure: error.message });
}
