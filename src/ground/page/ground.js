/* global CameraView, Client, connectCommands, drawRoom, Editor, element, field, Plots, setOptions, showBanner */
/* global showEvents, showFlights, showStatus, SolidView, Target, tell, trailOf */

const POLL_MS = 100;
const PLOT_MS = 400;
const PICTURE_MS = 300;
const PLOTTED_S = 40;
const MOST_TRAIL = 18000;
const TABS = ['fly', 'edit', 'flights'];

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
    this.hasCommands = false;
    this.solid = new SolidView();
    this.client = new Client();
    this.target = new Target(this.client, () => this.status);
    this.editor = new Editor(this.client, () => this.loadRoom());
    /** @type {{places: NamedPlace[], volumes?: Volume[]}} */
    this.room = {places: []};
    /** @type {RoomView[]} */
    this.views = [];
    element('show-solid').onclick = () => this.solid.show(this.solid.canvas.hidden);
  }

  /** The station says whether it takes commands. Without its secret this page still only watches. */
  async offerCommands() {
    this.hasCommands = true;
    element('watch-only').hidden = location.hash.length > 1;
    if (location.hash.length <= 1) return;
    document.body.dataset.tab = 'fly';
    connectCommands(this.client);
    for (const tab of TABS) element(`tab-${tab}`).onclick = () => this.showTab(tab);
    ['above', 'side'].forEach((id, i) => element(id).addEventListener('click', ({offsetX, offsetY}) => {
      if (document.body.dataset.tab !== 'fly') return;
      this.target.propose(this.views[i].placeAt([offsetX, offsetY], this.target.typed()));
    }));
    await this.loadRoom();
    this.keepPicture();
  }

  /** @param {string} tab */
  async showTab(tab) {
    document.body.dataset.tab = tab;
    for (const each of TABS) element(`tab-${each}`).setAttribute('aria-pressed', `${each === tab}`);
    if (tab === 'flights') return showFlights(this.client);
    await this.loadRoom();
    if (tab === 'edit' && !this.editor.isEdited()) await this.editor.open(field('route-to-edit').value);
  }

  async loadRoom() {
    const {ok, message, routes, configured, places, volumes} = await this.client.run('room');
    if (!ok) return tell('command-note', message, true);
    this.room = {places, volumes};
    for (const id of ['route-to-fly', 'route-to-edit']) setOptions(id, routes, configured);
    this.target.setPlaces(places);
  }

  async keepPicture() {
    const {status} = this;
    const isWanted = !!status && !!status.pose && !document.hidden && document.body.dataset.tab === 'fly';
    const frame = isWanted && !document.body.classList.contains('stale') ? await this.client.picture() : null;
    if (this.camera.frame) this.camera.frame.close();
    this.camera.frame = frame;
    setTimeout(() => this.keepPicture(), PICTURE_MS);
  }

  /** @param {Snapshot} snapshot */
  take({age, next, revision, latest, samples, scene, events, picture}) {
    this.target.follow(this.status, latest);
    Object.assign(this, {next, revision, status: latest, heardAt: performance.now() - 1000 * age});
    if (scene !== undefined) this.scene = scene;
    if (picture !== undefined) {
      this.camera.setPicture(picture);
      this.picture = picture ? picture.number : 0;
    }
    if (events) showEvents(events.reverse());
    for (const sample of samples) {
      this.trail.push(sample);
      this.recent.push(sample);
    }
    if (latest && this.trail.length > 0 && this.trail[0].t < latest.trail_from) {
      this.trail = this.trail.filter(({t}) => t >= latest.trail_from);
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
      if (!this.hasCommands && response.headers.has('X-Commands')) this.offerCommands();
    } catch (error) {
      this.reachable = false;
    }
    clearTimeout(timer);
    const drawnFrom = performance.now();
    try {
      this.draw();
    } finally {
      // A slow phone draws less often, so that it still has time for a tap and for the pilot's beats.
      setTimeout(() => this.poll(), Math.min(Math.max(POLL_MS, 2 * (performance.now() - drawnFrom)), 3 * POLL_MS));
    }
  }

  /** On a timer of its own, so that a request that hangs cannot keep old data looking fresh. */
  showBanner() {
    showBanner(this.status, (performance.now() - this.heardAt) / 1000, this);
  }

  drawRoom() {
    const {status, scene, editor} = this;
    const showsRoute = !!status && status.route_is_known && !status.is_live;
    const picture = editor.isShown() ? editor.picture(this.room.volumes || []) :
      {scene, showsRoute, trail: trailOf(this.trail), status, plan: this.target.plan, ...this.room};
    this.views = drawRoom(picture);
    if (editor.isShown()) editor.sketch.draw(this.views);
    this.solid.draw(picture);
  }

  draw() {
    const {status} = this;
    this.showBanner();
    this.drawRoom();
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
// A new secret is for a new station.
addEventListener('hashchange', () => location.reload());
groundPage.poll();
