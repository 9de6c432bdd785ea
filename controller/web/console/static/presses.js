// Makes a double click, a double tap or a double Enter act once. The second press is dropped wherever it lands,
// since the first may have opened or closed a dialog, or put another button under the finger.

const ONCE = "[data-once], dialog, form";
const DOUBLE_MS = 450;
const FINGER_PX = 30;

let first = null; // the last click, if it was on something that must act once
let byTouch = false;

/** A mouse counts its own clicks. A click with no count comes from the keyboard. */
function isSecond(event) {
  if (!first) return false;
  const soon = event.timeStamp - first.timeStamp < DOUBLE_MS;
  if (!event.detail || !first.detail) return soon && event.detail === first.detail;
  if (!byTouch) return event.detail > 1;
  return soon && Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) < FINGER_PX;
}

function drop(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

const listen = (type, handler) => addEventListener(type, handler, { capture: true });
const actsOnce = (target) => target.matches("dialog") || Boolean(target.closest("button")?.closest(ONCE));

listen("pointerdown", (event) => (byTouch = event.pointerType !== "mouse"));
listen("mousedown", (event) => isSecond(event) && drop(event));
listen("click", (event) => {
  if (isSecond(event)) drop(event);
  else first = actsOnce(event.target) ? event : null;
});
listen("keydown", (event) => {
  if (event.key !== "Enter" && event.key !== " ") first = null;
  else if (event.key === "Enter" && event.repeat && first) drop(event);
});
