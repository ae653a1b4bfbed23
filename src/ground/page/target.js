/* global append, centimetres, element, field, tell */
/* exported Target */

const HOVER_M = 0.8;
const TARGET_FIELDS = ['target-x', 'target-y', 'target-z'];

/** A place that the user has pointed at, and the path to it. Nothing is flown until that is confirmed. */
class Target {
  /**
   * @param {Client} client
   * @param {() => Status | null} status
   */
  constructor(client, status) {
    this.client = client;
    this.status = status;
    /** @type {number[][]} In centimetres. */
    this.plan = [];
    this.asked = 0;
    element('target-form').onsubmit = event => {
      event.preventDefault();
      this.propose(this.typed());
    };
  }

  /** The height is the drone's own, until one is typed. */
  typed() {
    const {x = 0, y = 0, z = 0} = this.status() || {};
    const usual = [x, y, Math.max(z, HOVER_M)].map(value => Math.round(100 * value) / 100);
    return TARGET_FIELDS.map((id, axis) => field(id).value === '' ? usual[axis] : Number(field(id).value));
  }

  /** @param {NamedPlace[]} places */
  setPlaces(places) {
    element('places').textContent = '';
    for (const {name, position} of places) {
      const onclick = () => this.propose(position, name);
      append(element('places'), 'button', {textContent: name, type: 'button', onclick});
    }
  }

  clear() {
    ++this.asked;
    this.plan = [];
    tell('target-note', '');
  }

  /**
   * @param {number[]} position
   * @param {string} [place] Its name, if it has one.
   */
  async propose(position, place) {
    this.clear();
    const asked = this.asked;
    TARGET_FIELDS.forEach((id, axis) => (field(id).value = `${position[axis]}`));
    this.plan = [centimetres(position)];
    const {x, y, z, state} = this.status() || {};
    if (x === undefined || z === undefined) return tell('target-note', 'The drone\'s position is not known.', true);
    const isUp = state === 'flying' || state === 'holding';
    const answer = await this.client.run('plan', {from: [x, y, isUp ? z : z + HOVER_M], to: position});
    if (asked !== this.asked) return;
    element('target-note').scrollIntoView({block: 'nearest'});
    if (!answer.ok) return tell('target-note', answer.message, true);
    this.plan = answer.path.map(centimetres);
    tell('target-note', `${answer.length_m.toFixed(1)} m to ${place || position.join(', ')}. `);
    const fly = async () => {
      const isAccepted = await this.client.command('target-note', {command: 'goto', ...place ? {place} : {position}});
      if (!isAccepted) this.plan = [];
    };
    append(element('target-note'), 'button', {textContent: 'Fly there', className: 'confirm', onclick: fly});
    append(element('target-note'), 'button', {textContent: 'No', onclick: () => this.clear()});
  }

  /**
   * The path is shown for as long as it is offered or flown.
   * @param {Status | null} before
   * @param {Status | null} now
   */
  follow(before, now) {
    const hasEnded = before && now && before.task === 'goto' && now.task !== 'goto';
    if (hasEnded && !element('target-note').querySelector('button')) this.plan = [];
  }
}
