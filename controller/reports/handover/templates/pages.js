// Page numbers for the contents. No browser tells a page where it will be printed, so this lays the document out in
// columns that fit on both A4 and Letter, and makes the printer begin a page wherever a column began.

const WHOLE = "h2, h3, tbody tr, li, dl, figure, .warning, .signatures, .text > div, .text:not(:has(div, ul))";
const { body } = document;
const blanks = [...document.querySelectorAll("[data-page-of]")];

/** The elements that begin a page, and the page of each blank's heading. Null if something does not fit on a page. */
function measure() {
  const sheet = body.getBoundingClientRect();
  const pageOf = (element) => 1 + Math.floor((element.getClientRects()[0].left - sheet.left + 1) / sheet.width);
  const isCut = (element) => element.getClientRects().length > 1 || element.getBoundingClientRect().bottom > sheet.bottom + 1;
  if ([...body.querySelectorAll(WHOLE)].some(isCut)) return null;
  const firsts = [];
  for (const element of body.querySelectorAll(`nav, article, section, table, .text, ${WHOLE}`)) {
    if (element.getClientRects().length && pageOf(element) > firsts.length + 1) firsts.push(element);
  }
  return { firsts, pages: blanks.map((blank) => pageOf(document.getElementById(blank.dataset.pageOf))) };
}

if ("CSSMarginRule" in window) { // other browsers print no page numbers
  body.classList.add("numbered", "in-columns");
  const found = measure();
  body.classList.remove("in-columns");
  body.classList.toggle("numbered", Boolean(found));
  found?.firsts.forEach((element) => element.classList.add("new-page"));
  found?.pages.forEach((page, index) => blanks[index].append(page));
}
