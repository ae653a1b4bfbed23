/* global append, element, showDates, tell */
/* exported showFlights */

/** @param {Client} client */
async function showFlights(client) {
  const {ok, message, flights = []} = await client.run('flights');
  tell('flights-note', !ok ? message : flights.length === 0 ? 'There are no flights yet.' : '', !ok);
  element('flights').textContent = '';
  for (const {date, route, duration_s: seconds, message: ending, log, round} of flights) {
    const row = append(element('flights'), 'li');
    append(row, 'time', {textContent: date});
    append(row, 'strong', {textContent: route});
    const length = seconds ? `${seconds.toFixed(0)} s. ` : '';
    append(row, 'span', {textContent: length + (ending || 'No ending is noted.')});
    const link = (/** @type {string} */ textContent, /** @type {string} */ path) =>
      append(row, 'a', {textContent, href: `archive/${client.readingKey}/${path}`, target: '_blank', rel: 'noopener'});
    if (log) link('Report', `report/${encodeURIComponent(log.split('/').pop())}`);
    if (round) link(`Results of round ${round}`, `${round}/index.html`);
  }
  showDates();
}
