/* global append, element */
/* exported Client, askFirst, tell */

const BEAT_MS = 500;
const QUESTION_MS = 20000;
const SLIP_MS = 400;

/**
 * Says it beside the control that the user has just used.
 * @param {string} id
 * @param {string} text
 * @param {boolean} isRefusal
 */
function tell(id, text, isRefusal = false) {
  element(id).textContent =
    text.replace(/^(?!tellonav)[a-z]+ /, word => word[0].toUpperCase() + word.slice(1));
  element(id).classList.toggle('refused', isRefusal);
}

/**
 * Nothing happens without a second, separate press. Neither a double click nor a held Enter key gives that.
 * @param {string} id
 * @param {string} question
 * @param {string} yes
 * @param {() => void} act
 */
function askFirst(id, question, yes, act) {
  const asker = /** @type {HTMLElement} */ (document.activeElement);
  const askedAt = performance.now();
  tell(id, `${question} `);
  const confirm = append(element(id), 'button', {textContent: yes, className: 'confirm'});
  const close = () => {
    if (confirm.isConnected) tell(id, '');
  };
  const answer = (/** @type {boolean} */ agrees) => {
    if (agrees && performance.now() - askedAt < SLIP_MS) return;
    close();
    asker.focus();
    if (agrees) act();
  };
  confirm.onclick = () => answer(true);
  append(element(id), 'button', {textContent: 'No', onclick: () => answer(false)}).focus();
  setTimeout(close, QUESTION_MS);
}

/** Asks the ground station for jobs. Once it has moved the drone, this page is the pilot for as long as it is heard. */
class Client {
  constructor() {
    this.page = crypto.getRandomValues(new Uint32Array(2)).join('-');
    this.readingKey = '';
    this.beats = 0;
    addEventListener('pagehide', () => this.beats && this.run('leave', {page: this.page}));
  }

  /**
   * @param {string} job
   * @param {object} request
   */
  post(job, request) {
    const abort = new AbortController();
    // A request that hangs would hold one of the browser's few connections, and `land` needs one.
    if (job === 'beat' || job === 'picture') setTimeout(() => abort.abort(), job === 'beat' ? 3 * BEAT_MS : 3000);
    return fetch(`jobs/${job}`, {method: 'POST', headers: {'X-Secret': location.hash.slice(1)},
      body: JSON.stringify(request), keepalive: job === 'leave', signal: abort.signal});
  }

  /**
   * It never throws: a failure is an answer that is not ok.
   * @param {string} job
   * @param {object} request
   * @returns {Promise<Answer>}
   */
  async run(job, request = {}) {
    try {
      const response = await this.post(job, request);
      this.readingKey = response.headers.get('X-Reading-Key') || this.readingKey;
      return await response.json();
    } catch (error) {
      return {ok: false, message: 'The ground station does not answer, so this may not have arrived.'};
    }
  }

  /**
   * @param {string} id Where its answer is shown.
   * @param {object} request For the control socket.
   */
  async command(id, request) {
    this.beats = this.beats || setInterval(() => this.run('beat', {page: this.page}), BEAT_MS);
    tell(id, 'Sending…');
    const {ok, message, warning} = await this.run('command', {page: this.page, request});
    tell(id, ok ? warning || '' : message, !ok);
    return ok;
  }

  /** Null if there is none. */
  async picture() {
    try {
      const response = await this.post('picture', {});
      const isPicture = response.headers.get('Content-Type') === 'image/jpeg';
      return isPicture ? await createImageBitmap(await response.blob()) : null;
    } catch (error) {
      return null;
    }
  }
}
