// Cuts labels so that they can still be told apart. `results/src/report/figure/labels.rs` has the same rule.

import { shortened } from "../format.js";

/** @param {string[][]} lists @param {number} most */
function commonStart(lists, most) {
  let count = 0;
  while (count < most && lists.every((own) => own[count] === lists[0][count])) count += 1;
  return count;
}

/** `train/f01.cnf` and `train/f02.cnf` give `f01` and `f02`. @param {string[]} labels */
function withoutCommonEnds(labels) {
  const words = labels.map((label) => label.split(/(?<=[/_\-. :])/));
  const spare = Math.min(...words.map((own) => own.length)) - 1;
  const start = commonStart(words, spare);
  const end = commonStart(
    words.map((own) => own.toReversed()),
    spare - start,
  );
  const middles = words.map((own) =>
    own
      .slice(start, own.length - end)
      .join("")
      .replace(/[^\p{L}\p{N}]+$/u, ""),
  );
  const stem = middles[0].replace(/\d+$/, "");
  const hasLongStem = stem.length > 2 && middles.every((own) => own.length > stem.length && own.startsWith(stem));
  return middles.map((own) => own.slice(hasLongStem ? stem.length : 0));
}

/** Each label within so many letters. @param {string[]} labels @param {number} letters */
export function toldApart(labels, letters) {
  const length = Math.max(4, Math.floor(letters));
  const cut = labels.map((label) => shortened(label, length));
  if (new Set(cut).size === new Set(labels).size) return cut;
  const middles = withoutCommonEnds(labels);
  return middles.map((label) => {
    const own = [...label];
    const others = middles.filter((other) => other !== label);
    const parting = Math.max(0, ...others.map((other) => commonStart([own, [...other]], own.length)));
    if (parting + 1 < length || own.length <= length) return shortened(label, length);
    const head = Math.floor(length / 3);
    const tail = own.length + head + 1 - length;
    const rest = parting >= tail ? tail : Math.max(0, parting - head);
    return shortened([...own.slice(0, head), "…", ...own.slice(rest)].join(""), length);
  });
}
