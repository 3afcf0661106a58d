// A trial's code and the files that it wrote. One of them at a time is open, as text.

/** @import { Child, DataSource, Files, Folder, Trial } from "./types.js" */
import { html } from "./dom.js";
import { grouped, reasonOf } from "./format.js";
import { LastAnswer } from "./server.js";
import { currentView, linkTo } from "./view.js";

/** @type {LastAnswer<Files | null>} */
const knownFiles = new LastAnswer();
/** @type {LastAnswer<Child>} */
const knownText = new LastAnswer();

/** @param {keyof Files} kind @param {Folder} folder @param {Child} openText */
function listOf(kind, { path, files, is_cut }, openText) {
  const items = files.map(([name, bytes]) => {
    const file = `${kind}/${name}`;
    const isOpen = currentView().file === file;
    const link = html(
      "a",
      { href: linkTo({ file: isOpen ? undefined : file }), "aria-expanded": String(isOpen) },
      name,
    );
    return html("li", {}, link, html("span", { class: "notes" }, ` ${grouped(bytes)} bytes`), isOpen && openText);
  });
  return [
    html("ul", { class: "listing" }, items),
    html("p", { class: "notes" }, `${is_cut ? "There are more in" : "In"} ${path}`),
  ];
}

/**
 * The contents of the sections on the code and on the files. Either is false if there is nothing to say.
 * @param {DataSource} source @param {Trial} trial @param {unknown} moment changes whenever the files may have
 * @returns {Promise<[Child, Child]>}
 */
export async function codeAndFiles(source, { id, code, git_commit }, moment) {
  const folders = await knownFiles.get([id, moment], () => source.files(id));
  const [kind, ...parts] = (currentView().file ?? "").split("/");
  const text = await knownText.get([id, moment, kind, parts], async () => {
    if (kind !== "code" && kind !== "written") return null;
    return source.text(id, kind, parts.join("/")).catch((error) => `(${reasonOf(error)})`);
  });
  const openText = html("pre", { id: "file-text", tabindex: 0 }, text);
  const origin = html("p", {}, html("code", {}, code), git_commit && [", commit ", html("code", {}, git_commit)]);
  return [
    Boolean(code) && [origin, folders?.code && listOf("code", folders.code, openText)],
    folders?.written && listOf("written", folders.written, openText),
  ];
}
