/* exported COLOURS, element, showEvents */

const COLOURS = {
  text: '#e8edf2', dim: '#9aa8b6', grid: '#2a3440', route: '#5d6f82', trail: '#4cc9f0',
  seen: '#4ade80', fence: '#f5a623', drone: '#ffffff', feature: '#8b7bd8', pink: '#f472b6',
  areas: ['#1b2f2d', '#1f4a3c', '#8b949e', '#a8323e'],  // Free, flyable, occupied, keep-out.
};

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Their text comes from the network, so it is only ever set as text.
 * @param {FlightEvent[]} events
 */
function showEvents(events) {
  element('events').textContent = '';
  for (const event of events) {
    const row = element('events').appendChild(document.createElement('li'));
    for (const text of [`${event.t.toFixed(1)} s`, event.kind.replace('_', ' '), event.text]) {
      row.appendChild(document.createElement('span')).textContent = text;
    }
  }
}
