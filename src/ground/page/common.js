/* exported append, centimetres, COLOURS, element, field, showDates, showEvents */

const COLOURS = {
  text: '#e8edf2', dim: '#9aa8b6', grid: '#2a3440', route: '#5d6f82', trail: '#4cc9f0',
  seen: '#4ade80', fence: '#f5a623', drone: '#ffffff', feature: '#8b7bd8', pink: '#f472b6', alarm: '#f0707c',
  areas: ['#1b2f2d', '#1f4a3c', '#8b949e', '#a8323e'],  // Free, flyable, occupied, keep-out.
};

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id An input or a select. */
function field(id) {
  return /** @type {HTMLInputElement} */ (element(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {HTMLElement} parent
 * @param {Tag} tag
 * @param {object} properties
 */
function append(parent, tag, properties = {}) {
  const child = parent.appendChild(document.createElement(tag));
  Object.assign(child, properties);
  return child;
}

/** @param {number[]} metres */
function centimetres(metres) {
  return metres.map(value => 100 * value);
}

/** They are stored in UTC, and shown in the reader's time. */
function showDates() {
  for (const time of Array.from(document.querySelectorAll('time:not([datetime])'))) {
    const date = new Date(time.textContent || '');
    time.setAttribute('datetime', time.textContent || '');
    if (!isNaN(date.getTime())) time.textContent = date.toLocaleString();
  }
}

/**
 * Their text comes from the network, so it is only ever set as text.
 * @param {FlightEvent[]} events
 */
function showEvents(events) {
  element('events').textContent = '';
  for (const event of events) {
    const row = append(element('events'), 'li');
    append(row, 'span', {textContent: `${event.t.toFixed(1)} s`});
    const words = append(row, 'span');
    append(words, 'strong', {textContent: event.kind.replace('_', ' ')});
    words.append(` ${event.text}`);
  }
}
