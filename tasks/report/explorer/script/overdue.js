// What is overdue on the day that the report is read, which a stored file cannot say by itself.

const TODAY = new Date(Date.now() - 60000 * new Date().getTimezoneOffset()).toISOString().slice(0, 10);
const isOverdue = (dig) => dig.due_date < TODAY;

function showOverdue() {
  const late = digs.filter(isOverdue), banner = byId("overdue"), sentences = [];
  const least = late.length === digs.length && digs.length < Number(banner.dataset.digs) ? "at least " : "";
  if (late.length) sentences.push(`${least}${counted(late.length, "dig")}, the first since ${late[0].due_date}`);
  if (banner.dataset.inspection < TODAY) sentences.push(`the next inspection, since ${banner.dataset.inspection}`);
  banner.textContent = `Overdue on ${TODAY}, unless done since this result: ${sentences.join("; and ")}.`;
  banner.hidden = !sentences.length;
}
