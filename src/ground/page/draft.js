/* exported Draft */

/** A route and the map's fence, boxes and places, as they are being edited. ground/draft.h gives their form. */
class Draft {
  /**
   * @param {string} name
   * @param {Answer} opened
   */
  constructor(name, opened) {
    this.name = name;
    this.opened = opened;
    /** @type {string[]} */
    this.undone = [];
    /** @type {string[]} */
    this.done = [];
    /** @type {{route: DraftRoute, map: DraftMap}} */
    this.files = JSON.parse(JSON.stringify({route: opened.route, map: opened.map}));
  }

  get waypoints() {
    return this.files.route.waypoints || (this.files.route.waypoints = []);
  }

  /** @param {'route' | 'map'} file */
  isEdited(file) {
    return JSON.stringify(this.files[file]) !== JSON.stringify(this.opened[file]);
  }

  /** Call it before each change that undo is to take back as one. */
  remember() {
    this.done.push(JSON.stringify(this.files));
    this.undone = [];
  }

  /** @param {boolean} isRedo */
  undo(isRedo) {
    const [from, to] = isRedo ? [this.undone, this.done] : [this.done, this.undone];
    const text = from.pop();
    if (!text) return;
    to.push(JSON.stringify(this.files));
    this.files = JSON.parse(text);
  }

  /** All that can be selected, in the order of the list. */
  items() {
    const {route, map} = this.files;
    /** @type {Item[]} */
    const items = this.waypoints.map((entry, i) => ({kind: 'waypoint', key: i, entry}));
    for (const [name, entry] of Object.entries(map.places || {})) items.push({kind: 'place', key: name, entry});
    (map.keep_out || []).forEach((entry, i) => items.push({kind: 'keep-out', key: i, entry}));
    if (map.fence) items.push({kind: 'fence', key: 'map', entry: map.fence});
    if (route.fence) items.push({kind: 'fence', key: 'route', entry: route.fence});
    return items;
  }

  /**
   * The lists of coordinates that move with an item. The last is where it is drawn. A waypoint that names a place moves
   * that place.
   * @param {Entry} entry
   * @returns {Value[][]}
   */
  pointsOf({position, place, circle, spline, min, max}) {
    const named = (this.files.map.places || {})[`${place}`];
    const centre = circle && (circle.centre || circle.center);
    const points = spline || [min, position || max || centre || (named || {}).position];
    return /** @type {Value[][]} */ (points.filter(Array.isArray));
  }

  /**
   * Returns what tells it from the others in items().
   * @param {Item['kind']} kind
   * @param {number[][]} corners One for a waypoint or a place, and two for a box.
   * @param {number} index Of a new waypoint.
   */
  add(kind, [first, second], index) {
    const {map} = this.files;
    if (kind === 'waypoint') {
      this.waypoints.splice(index, 0, {position: first});
      return {kind, key: index};
    }
    if (kind === 'place') {
      map.places = map.places || {};
      let number = 1;
      while (`place-${number}` in map.places) ++number;
      map.places[`place-${number}`] = {position: first};
      return {kind, key: `place-${number}`};
    }
    if (kind === 'fence') map.fence = {min: first, max: second};
    else map.keep_out = [...map.keep_out || [], {min: first, max: second}];
    return {kind, key: kind === 'fence' ? 'map' : (map.keep_out || []).length - 1};
  }

  /** @param {Item} item */
  remove({kind, key}) {
    const {route, map} = this.files;
    if (kind === 'waypoint') this.waypoints.splice(Number(key), 1);
    if (kind === 'fence') delete (key === 'map' ? map : route).fence;
    if (kind === 'place' && map.places) delete map.places[key];
    if (kind === 'keep-out' && map.keep_out) map.keep_out.splice(Number(key), 1);
    if (map.keep_out && map.keep_out.length === 0) delete map.keep_out;
  }

  /**
   * @param {string} from
   * @param {string} to
   */
  renamePlace(from, to) {
    const entries = Object.entries(this.files.map.places || {});
    this.files.map.places = Object.fromEntries(entries.map(([name, entry]) => [name === from ? to : name, entry]));
    for (const entry of this.waypoints.filter(({place}) => place === from)) entry.place = to;
  }
}
