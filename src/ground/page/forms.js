/* global append, element, field, tell */
/* exported describeItem, showItemForm */

/**
 * Its line in the editor's list.
 * @param {Item} item
 */
function describeItem({kind, key, entry}) {
  if (kind === 'place') return `Place ${key}`;
  if (kind === 'keep-out') return `Keep-out box ${Number(key) + 1}`;
  if (kind === 'fence') return `The ${key}'s fence`;
  const curve = entry.circle ? 'a circle' : entry.spline ? 'a spline' : '';
  const where = entry.place || curve || `${entry.position}`.replace(/,/g, ', ');
  const actions = [entry.photo ? `photo ${entry.photo}` : '', isYes(entry.scan) ? 'scan' : ''];
  return [`${Number(key) + 1}: ${where}`, ...actions.filter(Boolean)].join('; ');
}

/** @param {unknown} value */
function isYes(value) {
  return /^(true|yes|on)$/i.test(`${value}`);
}

/**
 * The fields of what is selected. Each has the id `item-` and its key.
 * @param {Editor} editor
 */
function showItemForm(editor) {
  const form = element('item-form');
  const {draft} = editor;
  const item = editor.selected();
  form.textContent = '';
  if (!draft || !item) return;
  const {kind, key, entry} = item;
  /** @type {(id: string, label: string, properties: object, set: (input: HTMLInputElement) => void) => void} */
  const add = (id, label, properties, set) => {
    const input = append(append(form, 'label', {textContent: label}), 'input', {id: `item-${id}`, ...properties});
    input.onchange = () => {
      if (!input.reportValidity()) return;
      draft.remember();
      set(input);
      editor.changed(false);
    };
  };
  /** @type {(name: 'yaw_deg' | 'hold_s' | 'speed' | 'photo', label: string) => void} */
  const addOptional = (name, label) => {
    const type = name === 'photo' ? 'text' : 'number';
    add(name, label, {type, step: 'any', value: entry[name] === undefined ? '' : entry[name]}, ({value}) => {
      if (value === '') delete entry[name];
      else entry[name] = value;
      if (name === 'yaw_deg' && value !== '') delete entry.look_at;
    });
  };

  if (kind === 'place') {
    add('name', 'Name', {value: key, required: true}, ({value}) => {
      if (value in (draft.files.map.places || {})) return tell('edit-note', 'That name is taken.', true);
      draft.renamePlace(`${(editor.selected() || item).key}`, value);
      editor.selection = {kind, key: value};
    });
  }
  const points = draft.pointsOf(entry);
  (entry.min ? points : points.slice(-1)).forEach((point, corner) => ['x', 'y', 'z'].forEach((name, axis) => {
    const side = entry.min ? ['min', 'max'][corner] : '';
    add(side + name, side ? `${side} ${name}` : axis === 2 ? 'Height' : name,
      {type: 'number', step: 'any', required: true, value: point[axis]}, ({value}) => (point[axis] = value));
  }));
  if (!entry.min) addOptional('yaw_deg', 'Heading, °');
  if (kind !== 'waypoint') return;
  addOptional('hold_s', 'Hold, s');
  addOptional('speed', 'Speed, m/s');
  addOptional('photo', 'Photo\'s name');
  add('scan', 'Scan', {type: 'checkbox', checked: isYes(entry.scan)}, ({checked}) => {
    if (checked) entry.scan = 'true';
    else delete entry.scan;
  });
  const rule = append(append(form, 'label', {textContent: 'If that fails'}), 'select', {id: 'item-on_failure'});
  for (const value of ['', 'retry', 'skip', 'home']) {
    append(rule, 'option', {value, textContent: value || 'as the route'});
  }
  field(rule.id).value = `${entry.on_failure || ''}`.toLowerCase();
  rule.onchange = () => {
    draft.remember();
    if (rule.value) entry.on_failure = rule.value;
    else delete entry.on_failure;
    editor.changed(false);
  };
}
