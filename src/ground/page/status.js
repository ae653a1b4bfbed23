/* global append, element */
/* exported showBanner, showStatus */

const STALE_S = 0.5;
const DRONE_STALE_S = 2;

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
function showCoverage({phase, headings = 0, roll_share: roll = 0, pitch_share: pitch = 0}) {
  element('coverage').hidden = !phase;
  element('plots').hidden = !!phase;
  if (!phase) return;
  const ring = element('headings');
  for (let i = ring.children.length; i < 8; ++i) append(ring, 'i').style.transform = `rotate(${-22.5 - 45 * i}deg)`;
  Array.from(ring.children).forEach((eighth, i) => eighth.classList.toggle('faced', (headings >> i) % 2 === 1));
  element('faced').textContent = `Faced ${ring.querySelectorAll('.faced').length} of 8 directions`;
  Object.assign(element('roll'), {value: roll});
  Object.assign(element('pitch'), {value: pitch});
}

/**
 * @param {Status} status
 * @param {Scene | null} scene
 */
function showStatus(status, scene) {
  const {battery, temperature, z, error, waypoint, pose, markers = 0, features = 0, drone_age: age = 0} = status;
  const charge = battery === undefined || battery >= 30 ? '' : battery >= 20 ? 'warn' : 'bad';
  const note = age > DRONE_STALE_S ? `${age.toFixed(0)} s ago` : temperature === undefined ? '' : `${temperature} °C`;
  showTile('battery', battery === undefined ? '?' : `${battery} %`, note, age > DRONE_STALE_S ? 'old' : charge);
  const seen = [markers > 0 || features === 0 ? `${markers} markers` : '', features > 0 ? `${features} features` : ''];
  const teaching = status.state === 'teaching';
  showTile('pose', pose || (teaching ? 'no map' : 'none'), status.markers === undefined ? 'no frames' : seen.join(' '),
    pose === 'ok' || teaching ? '' : pose === 'weak' ? 'warn' : 'bad');
  const count = scene && status.route_is_known ? scene.waypoints.length : 0;
  const leg = status.returning ? 'to the start' : waypoint && count ? `to ${waypoint} of ${count}` : '';
  showTile('height', z === undefined ? '?' : `${z.toFixed(2)} m`,
    [leg, error === undefined ? '' : `${(100 * error).toFixed(0)} cm from the path`].filter(Boolean).join(', '), '');
  showCoverage(status);
}

/**
 * @param {Status | null} status
 * @param {number} age Of that status, in seconds.
 * @param {{reachable: boolean, hasCommands: boolean}} station
 */
function showBanner(status, age, {reachable, hasCommands}) {
  // `teach` ends when it has said how it went.
  const isFinal = !!status && (status.phase === 'done' || status.phase === 'failed');
  const stale = !status || (age > STALE_S && !isFinal);
  const cause = reachable ? '' : !navigator.onLine ? 'This device is offline. ' :
    'The ground station does not answer. Check this device\'s network, and that it is running. ';
  const need = hasCommands ? '' : ', with this computer as its telemetry.host';
  const advice = `Waiting for telemetry. Start tellonavd${need}.`;
  document.body.classList.toggle('stale', !status || age > STALE_S);
  element('banner').className = !status ? 'warn' : stale ? 'bad' : status.tone;
  element('state').textContent = !status || stale ? 'No data' : status.heading;
  element('message').textContent = !status ? cause || advice :
    stale ? `${cause}Last data ${age.toFixed(0)} s ago: ${status.heading}.` : status.activity;
  if (!status) return;
  const droneAge = status.drone_age;
  const droneLost = droneAge === undefined || droneAge > 1;
  showTile('link', `${age.toFixed(age < 10 ? 1 : 0)} s`,
    droneAge === undefined ? 'Tello: no data' : `Tello ${droneAge.toFixed(1)} s`,
    isFinal ? 'old' : stale || droneLost ? 'bad' : '');
}
