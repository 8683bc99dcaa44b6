/** Calls the shop. Assurances and steps share it. */
export async function shop(method, path, { body, token = '' } = {}) {
  const response = await fetch(`${process.env.SHOP_URL}${path}`, {
    method,
    headers: { authorization: token },
    body: body && JSON.stringify(body),
  });
  return { status: response.status, body: await response.json() };
}
