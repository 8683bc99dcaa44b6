import type { MongoClient, MongoClientOptions } from 'mongodb';

/** Does the work with one client, and always closes it. It tries each server once, and the signal cuts it short. */
export async function withMongodb<T>(
  url: string,
  { signal, ...options }: MongoClientOptions & { signal: AbortSignal },
  work: (client: MongoClient) => Promise<T>,
): Promise<T> {
  const { MongoClient } = await import('mongodb');
  signal.throwIfAborted();
  const client = new MongoClient(url, { serverMonitoringMode: 'poll', ...options });
  const done = new AbortController();
  // The driver would go on trying for half a minute.
  const failure = new Promise<never>((_, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason as Error), { signal: done.signal });
    client.on('topologyDescriptionChanged', ({ newDescription: { servers } }) => {
      const errors = Array.from(servers.values(), ({ error }) => error);
      if (errors[0] && errors.every(Boolean)) reject(errors[0]);
    });
  });
  try {
    return await Promise.race([failure, client.connect().then(work)]);
  } finally {
    done.abort();
    // Closing has a last word with the server, which one that hangs would never answer.
    void client.close().catch(() => {});
  }
}
