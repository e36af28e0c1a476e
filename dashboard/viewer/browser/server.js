// Requests to the dashboard's own server. They are answered in routes.py.

export async function ask(ticket, route, body = {}) {
  const request = { method: "POST", headers: { "X-Ticket": ticket }, body: JSON.stringify(body) };
  const response = await fetch(`/viewer/${route}`, request).catch(() => {
    throw new Error("The dashboard does not answer. Check that it is still running.");
  });
  const answer = await response.json().catch(() => ({ error: "The dashboard failed. Its terminal says why." }));
  if (answer.error) throw new Error(answer.error);
  return answer;
}
