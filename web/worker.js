// Runs rotorbal off the page's thread. It follows Pyodide's own scripts in one file, and is given all else that it needs.
/* global loadPyodide, _createPyodideModule */

let python;
let desk;

function plain(proxy) {
  const value = proxy.toJs({ dict_converter: Object.fromEntries });
  proxy.destroy();
  return value;
}

async function start({ files }) {
  // Pyodide fetches its parts by name. They come from the page, never from a network.
  self.fetch = async (url) => {
    const name = String(url).split("/").pop();
    return new Response(files[name], { headers: { "content-type": "application/wasm" } });
  };
  python = await loadPyodide({
    indexURL: "file:///",
    createPyodideModule: _createPyodideModule,
    lockFileContents: await files["pyodide-lock.json"].text(),
  });
  python.unpackArchive(await files["site.zip"].arrayBuffer(), "zip", { extractDir: "/site" });
  python.runPython("import sys; sys.path.append('/site')");
  const module = python.pyimport("rotorbal.browser.desk");
  desk = module.Desk((work, done) => postMessage({ progress: { work, done } }));
  return plain(module.start("/site/libecos.so"));
}

function answer(request, values) {
  const given = python.toPy(values);
  try {
    return plain(desk.answer(request, given));
  } finally {
    given.destroy();
  }
}

onmessage = async ({ data: { request, values } }) => {
  try {
    postMessage(request === "start" ? await start(values) : answer(request, values));
  } catch (error) {
    postMessage({ error: String(error), stopped: true });
  }
};
