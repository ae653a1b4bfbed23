/* global append, askFirst, element, field, tell */
/* exported connectCommands, setOptions */

const LAND_NOTE_MS = 8000;

/**
 * Keeps the choice if it is still there.
 * @param {string} id
 * @param {string[]} names
 * @param {string} usual
 */
function setOptions(id, names, usual) {
  const chosen = field(id).value;
  element(id).textContent = '';
  for (const name of names) append(element(id), 'option', {value: name, textContent: name});
  field(id).value = names.includes(chosen) ? chosen : usual;
}

/** @param {Client} client */
function connectCommands(client) {
  const send = (/** @type {object} */ request) => client.command('command-note', request);
  for (const command of ['hold', 'resume', 'cancel', 'home']) element(command).onclick = () => send({command});
  element('land').onclick = async () => {
    // Its note lies over the page, so it does not stay.
    if (!await client.command('land-note', {command: 'land'})) setTimeout(() => tell('land-note', ''), LAND_NOTE_MS);
  };
  element('takeoff').onclick = () =>
    askFirst('command-note', 'Stand clear. It will take off.', 'Take off now', () => send({command: 'takeoff'}));
  element('start').onclick = () => {
    const route = field('route-to-fly').value;
    askFirst('command-note', `Stand clear. It will fly ${route}.`, 'Start now', () => send({command: 'start', route}));
  };
  element('stop-motors').onclick = () =>
    askFirst('command-note', 'The drone will fall.', 'Stop the motors now', () => send({command: 'stop-motors'}));
}
