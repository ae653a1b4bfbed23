/* global CameraView, drawRoom, element, Plots, showEvents */

const POLL_MS = 100;
const PLOT_MS = 400;
const STALE_S = 0.5;
const PLOTTED_S = 40;
const MOST_TRAIL = 18000;
const TAKING_OFF = 3;
const USUAL_REASONS = ['route_complete', 'land_requested'];

/**
 * @param {string} id
 * @param {string} value
 * @param {string} note
 * @param {string} tone
 */
function showTile(id, value, note, tone) {
  element(id).className = `tile ${tone}`;
  element(id).children[1].textContent = value;
  element(id).children[2].textContent = note;
}

/** @param {Status} status */
function toneOf({state, reason = ''}) {
  if (state === 'landing' || state === 'landed') return USUAL_REASONS.includes(reason) ? 'calm' : 'bad';
  if (state === 'blind') return 'bad';
  if (state === 'teaching') return 'calm';
  return ['ready', 'taking_off', 'flying'].includes(state) ? 'good' : 'warn';
}

/** @param {Status} status */
function messageOf({state, activity: message = '', blocker, countdown}) {
  if (countdown !== undefined) return `Taking off by itself in ${Math.ceil(countdown)} s.`;
  if (state === 'landed' && blocker) return `${message} Not ready to fly again: ${blocker.replace(/_/g, ' ')}.`;
  return message;
}

/**
 * @param {Status} status
 * @param {Scene | null} scene
 */
function showStatus(status, scene) {
  const {battery, temperature, z, error, waypoint, pose, markers = 0, features = 0} = status;
  showTile('battery', battery === undefined ? '?' : `${battery} %`,
    temperature === undefined ? '' : `${temperature} °C`,
    battery === undefined || battery >= 30 ? '' : battery >= 20 ? 'warn' : 'bad');
  const seen = [markers > 0 || features === 0 ? `${markers} markers` : '', features > 0 ? `${features} features` : ''];
  const teaching = status.state === 'teaching' && status.markers !== undefined;
  showTile('pose', pose || (teaching ? 'no map yet' : 'none'), pose || teaching ? seen.join(' ') : 'no frames',
    pose === 'ok' || teaching ? '' : pose === 'weak' ? 'warn' : 'bad');
  const count = scene ? scene.waypoints.length : 0;
  const leg = !waypoint || !count ? '' : waypoint > count ? 'to the start' : `to ${waypoint} of ${count}`;
  showTile('height', z === undefined ? '?' : `${z.toFixed(2)} m`,
    [leg, error === undefined ? '' : `${(100 * error).toFixed(0)} cm from the path`].filter(Boolean).join(', '), '');
}

class GroundPage {
  constructor() {
    this.plots = new Plots();
    this.camera = new CameraView();
    this.station = '';
    /** @type {Scene | null} */
    this.scene = null;
    /** @type {Status | null} */
    this.status = null;
    /** @type {Sample[]} */
    this.trail = [];
    /** @type {Sample[]} */
    this.recent = [];
    this.next = this.revision = this.picture = this.heardAt = this.plottedAt = 0;
    this.reachable = true;
  }

  /** @param {Snapshot} snapshot */
  take({age, next, revision, latest, samples, scene, events, picture}) {
    Object.assign(this, {next, revision, status: latest, heardAt: performance.now() - 1000 * age});
    if (scene !== undefined) this.scene = scene;
    if (picture !== undefined) {
      this.camera.setPicture(picture);
      this.picture = picture ? picture.number : 0;
    }
    if (events) showEvents(events.reverse());
    for (const sample of samples) {
      const last = this.recent[this.recent.length - 1];
      if (sample.state_code === TAKING_OFF && last && last.state_code !== TAKING_OFF) this.trail = [];
      this.trail.push(sample);
      this.recent.push(sample);
    }
    if (this.trail.length > MOST_TRAIL + 1000) this.trail = this.trail.slice(-MOST_TRAIL);
    if (latest) this.recent = this.recent.filter(sample => sample.t > latest.t - PLOTTED_S);
  }

  async poll() {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), 3000);
    try {
      const query = `from=${this.next}&revision=${this.revision}&picture=${this.picture}`;
      const response = await fetch(`data?${query}`, {signal: abort.signal});
      const station = response.headers.get('X-Station') || '';
      const snapshot = await response.json();
      if (station === this.station || this.next + this.revision === 0) {
        this.take(snapshot);
      } else {
        Object.assign(this, {next: 0, revision: 0, trail: [], recent: []});  // A new station counts from zero.
      }
      Object.assign(this, {station, reachable: true});
    } catch (error) {
      this.reachable = false;
    }
    clearTimeout(timer);
    setTimeout(() => this.poll(), POLL_MS);
    this.draw();
  }

  /** On a timer of its own, so that a request that hangs cannot keep old data looking fresh. */
  showBanner() {
    const {status} = this;
    const age = (performance.now() - this.heardAt) / 1000;
    const stale = !status || age > STALE_S;
    const state = status ? status.state.replace(/_/g, ' ') : '';
    const cause = this.reachable ? '' : 'The ground station is not running. ';
    document.body.classList.toggle('stale', stale);
    element('banner').className = !status ? 'warn' : stale ? 'bad' : toneOf(status);
    element('state').textContent = stale ? 'No data' : state;
    if (!status) {
      element('message').textContent = cause || 'Waiting for telemetry. Set telemetry.host to this computer.';
      return;
    }
    element('message').textContent =
      stale ? `${cause}Last data ${age.toFixed(0)} s ago: ${state}.` : messageOf(status);
    const droneAge = status.drone_age;
    const droneLost = droneAge === undefined || droneAge > 1;
    showTile('link', `${age.toFixed(age < 10 ? 1 : 0)} s`,
      droneAge === undefined ? 'Tello: no data' : `Tello ${droneAge.toFixed(1)} s`, stale || droneLost ? 'bad' : '');
  }

  draw() {
    const {status} = this;
    this.showBanner();
    drawRoom(this.scene, this.trail, status);
    this.camera.draw(status && status.view || '');
    if (!status) return;
    showStatus(status, this.scene);
    if (performance.now() - this.plottedAt < PLOT_MS) return;
    this.plottedAt = performance.now();
    this.plots.show(this.recent, Math.max(0, status.t - PLOTTED_S), Math.max(PLOTTED_S, status.t));
  }
}

const groundPage = new GroundPage();
setInterval(() => groundPage.showBanner(), POLL_MS);
groundPage.poll();
