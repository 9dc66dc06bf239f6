// Moves a workbook between the disk and rotorbal, and shows what rotorbal draws. There is no arithmetic here.

const WATCH_MS = 700;
const CANNOT_RUN =
  "This browser cannot run rotorbal. It needs a current Edge or Chrome, with WebAssembly allowed. " +
  "If Edge's enhanced security is on, ask IT to exempt this file, or use the one-page Excel templates.";
const HELD = "If it is open in Excel, close it there and press again. Or download a copy.";

const element = (id) => document.getElementById(id);
const importForm = element("import-dialog").querySelector("form");
let worker;
/** The workbook as it was last read: its name, its bytes, its time, and its handle if the browser gave one. */
let book;
let isAnswered = false;
let isStarted = false;
let isBusy = false;
let lastWork = Promise.resolve();
let shownSheet = "";

function tell(id, text) {
  element(id).textContent = text;
  element(id).hidden = !text;
}

/** Send one request to rotorbal. Rejects with its message if it refuses. */
function ask(request, values = {}) {
  return new Promise((resolve, reject) => {
    worker.onerror = (event) => reject(new Error(`${CANNOT_RUN} (${event.message})`));
    worker.onmessage = ({ data }) => {
      if (data.progress) {
        tell("status", data.progress.work);
        element("progress").value = data.progress.done;
      } else if (data.error) {
        reject(new Error(data.stopped ? `${CANNOT_RUN} (${data.error})` : data.error));
      } else {
        resolve(data);
      }
    };
    worker.postMessage({ request, values });
  });
}

/** Do one piece of work at a time. A save can start a solve while a dialog is open, and the dialog's work then waits. */
function work(title, steps) {
  lastWork = lastWork.then(() => perform(title, steps));
  return lastWork;
}

/** Show the work's progress and any failure, in place of what was said of the work before. */
async function perform(title, steps) {
  isBusy = true;
  element("buttons").disabled = true;
  document.body.dataset.state = "busy";
  tell("status", title);
  tell("error", "");
  tell("message", "");
  element("unsaved").hidden = true;
  element("progress").removeAttribute("value");
  element("progress").hidden = false;
  try {
    await steps();
  } catch (error) {
    tell("error", error.message);
  }
  const ready = { workbook: book, answer: isAnswered, handle: isAnswered && book.handle };
  for (const button of document.querySelectorAll("[data-needs]")) button.disabled = !ready[button.dataset.needs];
  element("buttons").disabled = !isStarted;
  tell("status", restingStatus());
  element("progress").hidden = true;
  document.body.dataset.state = "idle";
  isBusy = false;
}

function restingStatus() {
  if (!book) return "";
  if (!book.handle) return "This browser cannot watch the file. Choose it again after each save.";
  return `As saved at ${new Date(book.time).toLocaleTimeString()}. This page has no Solve button: save in Excel instead.`;
}

function showSheet(name) {
  shownSheet = name;
  for (const tab of element("tabs").children) tab.ariaPressed = tab.textContent === name;
  for (const sheet of element("sheets").children) sheet.classList.toggle("behind", sheet.ariaLabel !== name);
}

function draw(sheets) {
  element("tabs").replaceChildren();
  element("sheets").replaceChildren();
  for (const { name, html } of sheets) {
    const tab = element("tabs").appendChild(document.createElement("button"));
    tab.textContent = name;
    tab.onclick = () => showSheet(name);
    const sheet = element("sheets").appendChild(document.createElement("section"));
    sheet.ariaLabel = name;
    sheet.innerHTML = html; // rotorbal has escaped all that the user typed
  }
  showSheet(sheets.some(({ name }) => name === shownSheet) ? shownSheet : sheets[0]?.name);
}

const bytesOf = async (file) => new Uint8Array(await file.arrayBuffer());

/** Solve this file. If that fails, the last answer goes too, since it is for other inputs. */
async function solve(file, handle) {
  isAnswered = false;
  element("sheets").ariaBusy = true;
  let reply = { sheets: [] };
  try {
    book = { name: file.name, data: await bytesOf(file), time: file.lastModified, handle };
    tell("name", book.name);
    reply = await ask("solve", { name: book.name, data: book.data });
    isAnswered = true;
  } finally {
    draw(reply.sheets);
    tell("remark", reply.remark ?? "");
    importForm.elements.run.defaultValue = reply.run ?? "";
    element("sheets").dataset.json = reply.json ?? "";
    element("sheets").ariaBusy = false;
  }
}

function open(file, handle) {
  return work("Solving", async () => {
    importForm.reset();
    shownSheet = "";
    await solve(await file, await handle);
  });
}

async function watch() {
  const watched = book;
  // While Excel saves, the file is gone for a moment.
  const file = await watched?.handle?.getFile().catch(() => null);
  const isSaved = file && book === watched && file.lastModified !== book.time;
  if (isSaved && !isBusy) await work("Solving", () => solve(file, book.handle));
  setTimeout(watch, WATCH_MS);
}

function download(data, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([data]));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

const goOnWith = (name) => `Downloaded ${name}. Open it in Excel, and choose it here.`;
const copyName = () => book.name.replace(/( solved)?(\.\w+)$/, " solved$2");

/** Ask while the click still counts as the user's: a long solve would outlast it. */
const askToWrite = () => book.handle?.requestPermission({ mode: "readwrite" }).catch(() => {});

/** Replace the workbook, but only if it still has the bytes that were read. */
async function overwrite(data) {
  const stream = await book.handle.createWritable();
  try {
    await stream.write(data);
    // The file is replaced only when the stream is closed, so look at the last moment.
    const onDisk = await bytesOf(await book.handle.getFile());
    if (onDisk.length !== book.data.length || onDisk.some((byte, at) => byte !== book.data[at])) {
      throw new Error("It has been saved again since it was read.");
    }
  } catch (error) {
    await stream.abort();
    throw error;
  }
  await stream.close();
}

/** Put a changed workbook on the disk: in its own place if the browser can, and else as a download. */
async function keep({ file, message = "" }) {
  if (!book.handle) {
    download(file, book.name);
    tell("message", `The change is in a downloaded copy. Go on with that copy, in Excel and here.\n${message}`.trim());
    return solve(new File([file], book.name));
  }
  try {
    await overwrite(file);
  } catch (error) {
    element("rescue").onclick = () => {
      download(file, copyName());
      tell("message", `${goOnWith(copyName())}\n${message}`.trim());
    };
    element("unsaved").hidden = false;
    throw new Error(`${book.name} was not changed. ${error.message} ${HELD}`, { cause: error });
  }
  tell("message", `Written into ${book.name}. Open it again in Excel before you type.\n${message}`.trim());
  return solve(await book.handle.getFile(), book.handle);
}

function change(title, request, values) {
  return work(title, async () => {
    await askToWrite();
    await keep(await ask(request, await values));
    // After a refusal the dialog keeps its entries, to be mended. Here they would spoil the next run.
    importForm.reset();
  });
}

function whenAccepted(button, then) {
  const dialog = element(`${button}-dialog`);
  element(button).onclick = () => dialog.showModal();
  dialog.onsubmit = ({ target, submitter }) => submitter.value && then(new FormData(target));
}

const filesOf = (form, field) =>
  Promise.all(form.getAll(field).map(async (file) => ({ name: file.name, data: await bytesOf(file) })));

async function importValues(form) {
  return { files: await filesOf(form, "files"), run: form.get("run"), options: form.get("options") };
}

function startJob(request, values) {
  return work("Making the job", async () => {
    const { file, name, message = "" } = await ask(request, await values);
    download(file, name);
    tell("message", `${goOnWith(name)}\n${message}`.trim());
  });
}

element("choose").onclick = async () => {
  try {
    const [handle] = await showOpenFilePicker({ types: [{ accept: { "application/zip": [".xlsx", ".xlsm"] } }] });
    open(handle.getFile(), handle);
  } catch (error) {
    if (error.name !== "AbortError") element("file").click(); // there is no picker, or a policy forbids it
  }
};
element("file").onchange = ({ target }) => open(target.files[0]).then(() => (target.value = ""));
element("write").onclick = () => change("Writing", "solved");
element("add-run").onclick = () => change("Adding the run", "add_run", { with_weights: true });
element("add-blank").onclick = () => change("Adding the run", "add_run", { with_weights: false });
element("download").onclick = () => work("Writing", async () => download((await ask("solved")).file, copyName()));
element("print").onclick = () => print();
whenAccepted("import", (form) => change("Importing", "import", importValues(form)));
whenAccepted("new", (form) => startJob("new", Object.fromEntries(form)));
whenAccepted("history", (form) => {
  const values = filesOf(form, "jobs").then((files) => ({ files, machine: form.get("machine") }));
  startJob("history", values);
});
element("archive").onclick = () =>
  work("Archiving", async () => {
    const { file, name } = await ask("archive");
    download(file, name);
    tell("message", `Downloaded ${name}. Move it into your archive folder. If that name is taken, keep both files.`);
  });

document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const item = [...event.dataTransfer.items].find(({ kind }) => kind === "file");
  if (!item || !isStarted) return;
  const file = item.getAsFile();
  if (/\.xl\w+$/i.test(file.name)) {
    open(file, item.getAsFileSystemHandle?.().catch(() => null));
  } else {
    work("", () => tell("error", `${file.name} is not an Excel workbook. For an analyser's file, press Import.`));
  }
};

async function unpacked(script) {
  const text = script.textContent;
  script.remove();
  const bytes = Uint8Array.fromBase64?.(text) ?? Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return [script.dataset.file, await new Response(stream).blob()];
}

await work("Starting", async () => {
  if (!window.WebAssembly || !window.DecompressionStream) throw new Error(CANNOT_RUN);
  const files = Object.fromEntries(await Promise.all([...document.querySelectorAll("[data-file]")].map(unpacked)));
  worker = new Worker(URL.createObjectURL(new Blob([files["worker.js"]], { type: "text/javascript" })));
  const { version, style, examples } = await ask("start", { files });
  tell("version", `of rotorbal ${version}`);
  document.head.appendChild(document.createElement("style")).textContent = style;
  for (const name of examples) document.querySelector("[name=example]").add(new Option(`Example: ${name}`, name));
  isStarted = true;
  watch();
});
