/* global append, askFirst, centimetres, describeItem, Draft, element, extentOf, field, showItemForm, Sketch, tell */
/* global trailOf */
/* exported Editor */

const CHECK_AFTER_MS = 250;
const PLAYBACK_SPEED = 4;

/** Opens, checks, simulates and saves a draft. */
class Editor {
  /**
   * @param {Client} client
   * @param {() => Promise<void>} onSaved
   */
  constructor(client, onSaved) {
    this.client = client;
    this.onSaved = onSaved;
    this.sketch = new Sketch(this);
    /** @type {Draft | null} */
    this.draft = null;
    /** @type {{kind: string, key: string | number} | null} */
    this.selection = null;
    /** @type {Finding[]} */
    this.findings = [];
    /** @type {number[][] | null} With its curves, as of the last check. */
    this.path = null;
    /** @type {{samples: Status[], startedAt: number} | null} */
    this.simulation = null;
    /** @type {number[][] | undefined} */
    this.extent = undefined;
    this.version = this.timer = this.opened = 0;
    this.isChecking = false;
    this.connect();
  }

  connect() {
    element('route-to-edit').onchange = element('reopen').onclick = () => {
      const name = field('route-to-edit').value;
      if (!this.draft || !this.isEdited()) return this.open(name);
      field('route-to-edit').value = this.draft.name;
      return askFirst('edit-note', 'Your changes are not saved.', `Drop them, and open ${name}`, () => this.open(name));
    };
    element('items').onchange = () => this.select(this.draft && this.draft.items()[Number(field('items').value)]);
    element('add').onclick = () => {
      const tool = field('tool').value;
      const [x, y, z] = this.usualPlace();
      const [low, high] = tool === 'fence' ? [[-2, -2, 0], [2, 2, 2.4]] : [[x, y, 0], [x + 0.5, y + 0.5, 2.4]];
      const corners = tool === 'fence' || tool === 'keep-out' ? [low, high] : [[x, y, z]];
      this.add(/** @type {Item['kind']} */ (tool === 'select' ? 'waypoint' : tool), corners);
    };
    element('earlier').onclick = () => this.reorder(-1);
    element('later').onclick = () => this.reorder(1);
    element('delete').onclick = () => this.remove();
    element('undo').onclick = () => this.undo(false);
    element('redo').onclick = () => this.undo(true);
    element('simulate').onclick = () => this.simulate();
    element('save').onclick = () => this.save();
    addEventListener('keydown', event => {
      const isTyping = event.target instanceof HTMLInputElement;
      if (!this.isShown() || isTyping || !(event.ctrlKey || event.metaKey) || !/^[yz]$/i.test(event.key)) return;
      event.preventDefault();
      this.undo(event.shiftKey || event.key === 'y');
    });
    addEventListener('beforeunload', event => this.isEdited() && event.preventDefault());
  }

  isShown() {
    return document.body.dataset.tab === 'edit';
  }

  isEdited() {
    return !!this.draft && (this.draft.isEdited('route') || this.draft.isEdited('map'));
  }

  /** @param {Item} item */
  isSelected({kind, key}) {
    return !!this.selection && this.selection.kind === kind && this.selection.key === key;
  }

  selected() {
    return this.draft && this.draft.items().find(item => this.isSelected(item));
  }

  /** @param {{kind: string, key: string | number} | null} item */
  select(item) {
    this.selection = item;
    this.showItems();
    showItemForm(this);
  }

  /** That of the waypoint after which a new one would come. */
  usualPlace() {
    const entry = this.draft && this.draft.waypoints[this.nextIndex() - 1];
    const [point = [0, 0, 1.1]] = this.draft && entry ? this.draft.pointsOf(entry).slice(-1) : [];
    return point.map(Number);
  }

  nextIndex() {
    const item = this.selected();
    return item && item.kind === 'waypoint' ? Number(item.key) + 1 : this.draft ? this.draft.waypoints.length : 0;
  }

  /**
   * @param {Item['kind']} kind
   * @param {number[][]} corners
   */
  add(kind, corners) {
    if (!this.draft) return;
    this.draft.remember();
    this.selection = this.draft.add(kind, corners, this.nextIndex());
    this.changed();
  }

  remove() {
    const item = this.selected();
    if (!this.draft || !item) return;
    this.draft.remember();
    this.draft.remove(item);
    this.selection = null;
    this.changed();
  }

  /** @param {number} step */
  reorder(step) {
    const item = this.selected();
    const to = item && item.kind === 'waypoint' ? Number(item.key) + step : -1;
    if (!this.draft || !this.draft.waypoints[to]) return;
    this.draft.remember();
    this.draft.waypoints.splice(to, 0, ...this.draft.waypoints.splice(to - step, 1));
    this.selection = {kind: 'waypoint', key: to};
    this.changed();
  }

  /** @param {boolean} isRedo */
  undo(isRedo) {
    if (this.draft) this.draft.undo(isRedo);
    this.changed();
  }

  showItems() {
    const list = element('items');
    list.textContent = '';
    (this.draft ? this.draft.items() : []).forEach((item, value) =>
      append(list, 'option', {value, textContent: describeItem(item), selected: this.isSelected(item)}));
  }

  /** @param {boolean} renewsForm It must not while the user types in it. */
  changed(renewsForm = true) {
    ++this.version;
    this.path = this.simulation = null;
    this.showItems();
    if (renewsForm) showItemForm(this);
    element('save').textContent = this.isEdited() ? 'Save changes' : 'Save';
    if (!element('edit-note').classList.contains('refused')) tell('edit-note', '');
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.check(), CHECK_AFTER_MS);
  }

  /** @param {string} name */
  async open(name) {
    const request = ++this.opened;
    const answer = await this.client.run('open', {name});
    // Answers can come out of order, and only the last choice counts.
    if (request !== this.opened) return;
    tell('edit-note', answer.ok ? '' : answer.message, !answer.ok);
    if (answer.ok) this.draft = new Draft(name, answer);
    field('route-to-edit').value = field('save-as').value = this.draft ? this.draft.name : name;
    this.extent = undefined;
    this.changed();
  }

  /**
   * One at a time, because a Pi takes long over it.
   * @returns {Promise<void>}
   */
  async check() {
    const {draft, version} = this;
    if (!draft || this.isChecking) return;
    this.isChecking = true;
    const answer = await this.client.run('check', {name: draft.name, ...draft.files});
    this.isChecking = false;
    if (version !== this.version) return this.check();
    this.findings = answer.ok ? answer.findings : [{level: 'error', text: answer.message}];
    this.path = answer.scene ? answer.scene.path : null;
    element('findings').textContent = '';
    const size = answer.scene ? `${answer.length_m.toFixed(1)} m, about ${answer.duration_s.toFixed(0)} s.` : '';
    const isClean = this.findings.every(({level}) => level === 'note');
    if (size) append(element('findings'), 'li', {textContent: isClean ? `${size} Nothing is wrong.` : size});
    for (const {level, text} of this.findings) append(element('findings'), 'li', {textContent: text, className: level});
  }

  async simulate() {
    const {draft, version} = this;
    if (!draft || field('simulate').disabled) return;
    tell('edit-note', 'Simulating…');
    field('simulate').disabled = true;
    const {ok, completed, message, samples} = await this.client.run('simulate', {name: draft.name, ...draft.files});
    field('simulate').disabled = false;
    if (version !== this.version) return;
    tell('edit-note', ok ? `Simulated with no camera. ${message}` : message, !completed);
    this.simulation = ok ? {samples, startedAt: performance.now()} : null;
  }

  async save() {
    const {draft} = this;
    if (!draft) return;
    const name = field('save-as').value.trim();
    const isCopy = name !== draft.name;
    const revision = draft.opened.route_revision;
    const answer = await this.client.run('save', {
      name, ...draft.files, map_revision: draft.opened.map_revision, map_is_edited: draft.isEdited('map'),
      route_revision: isCopy ? '' : revision, route_is_edited: isCopy || draft.isEdited('route'),
      copy_of: draft.name, copy_revision: revision});
    if (!answer.ok) return tell('edit-note', answer.message, true);
    await this.onSaved();
    await this.open(name);
    const {ok, message, warning = ''} = !answer.needs_reload ? answer :
      await this.client.run('command', {page: this.client.page, request: {command: 'reload'}});
    tell('edit-note', ok ? `Saved. ${warning}` : `Saved, but the daemon has not loaded it: ${message}`, !ok);
  }

  /**
   * @param {Volume[]} volumes
   * @returns {RoomPicture}
   */
  picture(volumes) {
    const {draft, simulation} = this;
    if (!draft) return {scene: null, showsRoute: false, trail: [], status: null};
    const placesOf = (/** @type {Entry} */ entry) => draft.pointsOf(entry).map(point => centimetres(point.map(Number)));
    const {fence = draft.files.route.fence, keep_out: boxes = []} = draft.files.map;
    /** @type {Scene} */
    const scene = {...draft.opened.scene, waypoints: [], path: this.path || draft.waypoints.flatMap(placesOf)};
    scene.areas = scene.areas.map(rows => rows.filter(([kind]) => kind !== 3));
    if (fence) scene.fence = placesOf(fence);
    // It stays as it is during a drag, which would otherwise run away from the pointer.
    if (!this.sketch.drag) this.extent = extentOf(scene, draft.items().flatMap(({entry}) => placesOf(entry)));
    const now = simulation ? PLAYBACK_SPEED * (performance.now() - simulation.startedAt) / 1000 : 0;
    const played = simulation ? simulation.samples.filter(({t}) => t <= now) : [];
    const drafted = boxes.map(({min = [], max = []}) => ({kind: 3, min: min.map(Number), max: max.map(Number)}));
    return {scene, showsRoute: true, trail: trailOf(played), status: played[played.length - 1] || null,
      extent: this.extent, volumes: [...volumes.filter(({kind}) => kind !== 3), ...drafted]};
  }
}
