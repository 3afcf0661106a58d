// The ends and the ticks of an axis of numbers. `results/src/report/figure/scale.rs` has the same rule, and
// `axis_cases.json` beside it tests both.

/** @typedef {[value: number, label: string]} Tick */

const MAX_SWEPT_TICKS = 12;
const MIN_ROUND_TICKS = 3;
const MIN_RATIO_FOR_LOG_TICKS = 3;

/** `-2e-5` gives `−2×10⁻⁵`. @param {string} number */
function inPrint(number) {
  const [mantissa, exponent] = number.replace("e+", "e").split("e");
  const digits = mantissa.replace("-", "−");
  if (exponent === undefined) return digits;
  const raised = [...exponent].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻").join("");
  return `${digits === "1" ? "" : `${digits}×`}10${raised}`;
}

/** @param {number} value @param {number} digits */
function toDigits(value, digits) {
  const magnitude = value === 0 ? 0 : Math.floor(Math.log10(Math.abs(value)));
  if (magnitude < -4 || magnitude >= 9) return value.toExponential(digits - 1).replace(/\.0+e/, "e");
  return String(Number(value.toFixed(Math.max(0, digits - 1 - magnitude))));
}

/** Multiples of 1, 2 or 5 times a power of ten. @param {number} low @param {number} high @param {boolean} isWhole @returns {Tick[]} */
function evenTicks(low, high, isWhole) {
  const rough = (high - low) / 6.5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(([1, 2, 5].find((lead) => lead * power >= rough) ?? 10) * power, isWhole ? 1 : 0);
  const size = Math.max(Math.abs(low), Math.abs(high));
  const lastPlace = Math.floor(Math.log10(step) + 1e-6);
  /** @param {number} tick */
  function labelOf(tick) {
    if (Math.abs(tick) < step / 2) return "0";
    if (size >= 1e-3 && size < 1e7) return tick.toFixed(Math.max(0, -lastPlace));
    return tick.toExponential(Math.min(11, Math.max(0, Math.floor(Math.log10(size)) - lastPlace)));
  }
  const ticks = Array.from({ length: 8 }, (_, index) => (Math.ceil(low / step - 1e-9) + index) * step);
  return ticks.filter((tick) => tick <= high + 1e-9 * step).map((tick) => [tick, inPrint(labelOf(tick))]);
}

/** The roundest numbers of which there are enough. @param {number} low @param {number} high @returns {Tick[]} */
function logTicks(low, high) {
  const stride = 1 + Math.floor(Math.log10(high / low) / 6);
  /** @param {number[]} leads */
  function withLeads(leads) {
    const ticks = [];
    for (let power = Math.floor(Math.log10(low)); power <= Math.ceil(Math.log10(high)); power += stride) {
      ticks.push(...leads.map((lead) => Number(`${lead}e${power}`)));
    }
    return ticks.filter((tick) => low <= tick && tick <= high * (1 + 1e-12));
  }
  const choices = [[1], [1, 3], [1, 2, 5]].map(withLeads);
  const ticks = choices.find((own) => own.length >= MIN_ROUND_TICKS) ?? withLeads([1, 1.5, 2, 3, 5, 7]);
  const needsPowers = ticks.some((tick) => tick < 9e-5 || tick >= 9e4);
  return ticks.map((tick) => [
    tick,
    inPrint(needsPowers ? tick.toExponential(1).replace(".0e", "e") : toDigits(tick, 3)),
  ]);
}

/** A tick at each value of a parameter, if those are few and short. @param {number[]} values @returns {Tick[] | null} */
function sweptTicks(values) {
  const distinct = [...new Set(values)].sort((a, b) => a - b);
  const areShort =
    distinct.length <= MAX_SWEPT_TICKS && distinct.every((value) => toDigits(value, 4) === toDigits(value, 9));
  return areShort && distinct.length > 0 ? distinct.map((value) => [value, inPrint(toDigits(value, 4))]) : null;
}

/**
 * An axis over a range, with some room around it.
 * @param {number[]} range @param {{isLog?: boolean, isWhole?: boolean, swept?: number[]}} options
 */
export function spanOf(range, { isLog: wantsLog = false, isWhole = false, swept = [] }) {
  const [low, high] = range.map((end) => Math.max(-1e150, Math.min(1e150, end)));
  const size = Math.max(Math.abs(low), Math.abs(high));
  const isWide = high - low > 1e-9 * Math.max(size, 1e-100);
  const isLog = wantsLog && low >= 1e-150 && isWide;
  const factor = Math.min((high / low) ** 0.06, 1e6);
  const padding = isWide ? 0.07 * (high - low) : size > 1e-100 ? 0.05 * size : 1;
  const [start, end] = isLog ? [low / factor, high * factor] : [low - padding, high + padding];
  // The room around the values must not suggest a negative count, or a share above the whole.
  const [first, last] = [
    low >= 0 ? Math.max(start, 0) : start,
    Math.min(end, [1, 100].find((whole) => high <= whole) ?? end),
  ];
  const hasLogTicks = isLog && high / low >= MIN_RATIO_FOR_LOG_TICKS;
  const ticks =
    sweptTicks(swept) ?? (hasLogTicks ? logTicks(first, last) : evenTicks(first, last, isWhole && high > low));
  return { start, end, isLog, ticks };
}
