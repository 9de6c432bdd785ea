// Saves a table as a CSV file that a spreadsheet opens safely.

import { state } from "./state.js";

const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel misreads the degree sign

/** A number as it is. Text is quoted where need be, and gets an apostrophe if a spreadsheet would take it for a formula. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^([\t\r\n]|\s*[=+@-])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Round away the noise of a conversion, and no digit of a large counter. */
export const tidy = (value) => Number(Math.abs(value) < 1000 ? value.toPrecision(6) : value.toFixed(3));

/** Each of the `columns` is its heading followed by its cells. The file is named after the site and the `subject`. */
export function saveCsv(subject, columns) {
  const lines = columns[0].map((_, row) => `${columns.map((column) => cell(column[row])).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${state.site.name.slice(0, 60)} ${subject}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
