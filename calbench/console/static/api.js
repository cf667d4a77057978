const token = new URLSearchParams(location.search).get("token");

async function call(path, options) {
  let response, answer;
  try {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    response = await fetch(`/api/${path}`, { ...options, headers });
    answer = await response.json();
  } catch {
    throw new Error("The console's server does not answer. Runs go on without it.");
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { code: answer.code, key: answer.key, statement: answer.statement });
  return answer;
}

function query(parameters) {
  return new URLSearchParams(Object.entries(parameters).filter(([, value]) => value || value === 0));
}

export function get(path, parameters = {}, signal = null) {
  return call(`${path}?${query(parameters)}`, { signal });
}

export function post(path, body = {}, signal = null) {
  return call(path, { method: "POST", body: JSON.stringify(body), signal });
}

export function downloadLink(path, parameters) {
  return `/api/${path}?${query({ ...parameters, token })}`;
}

/** Call `step` again and again, never two at once, until `signal` ends it. */
export async function poll(intervalMs, signal, step, onError) {
  while (!signal?.aborted) {
    try {
      await step();
    } catch (error) {
      if (!signal?.aborted) onError(error);
    }
    await new Promise((resolve) => setTimeout(resolve, intervalMs));
  }
}
