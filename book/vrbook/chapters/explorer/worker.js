// The web worker. It starts Python, says so, and then gives bridge.py's answer to each request.
//
// Browsers run a module or WebAssembly only under its proper content type, and many hosts know
// neither .mjs nor .wasm. So the types are set here, whatever the host has said.

const fail = (error) => postMessage({ failure: error.message });

async function importModule(name) {
  const code = await (await fetch(name)).text();
  return import(URL.createObjectURL(new Blob([code], { type: "text/javascript" })));
}

const instantiate = WebAssembly.instantiateStreaming;
WebAssembly.instantiateStreaming = async (source, imports) => {
  const response = await source;
  const headers = { "Content-Type": "application/wasm" };
  // Only the response itself lets a browser keep the compiled code for the next start.
  const isTyped = response.headers.get("Content-Type") === headers["Content-Type"];
  const started = instantiate(isTyped ? response : new Response(response.body, { headers }), imports);
  started.catch(fail); // Pyodide would only log it, and then wait for ever
  return started;
};

async function startPython() {
  const [{ loadPyodide }, engine] = await Promise.all(["pyodide.mjs", "pyodide.asm.mjs"].map(importModule));
  return loadPyodide({ indexURL: new URL(".", location.href).href, createPyodideModule: engine.default });
}

async function startBridge() {
  const [python, packages] = await Promise.all([
    startPython(),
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
  fail(error);
}
