/** Connects, does the work, and then disconnects. */
export type UsingConnection<Client> = (work: (client: Client) => Promise<void>) => Promise<void>;

/** Keeps such a connection open from when it is first wanted until `close`. */
export class KeptConnection<Client> {
  private open?: { client: Promise<Client>; close(): Promise<void> };

  /** `setUp` is done on each new connection. */
  constructor(
    private readonly using: UsingConnection<Client>,
    private readonly setUp?: (client: Client) => Promise<unknown>,
  ) {}

  get client(): Promise<Client> {
    if (this.open) return this.open.client;
    let release = (): void => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    let ended: Promise<void>;
    const client = new Promise<Client>((resolve, reject) => {
      ended = this.using(async (connected) => {
        await this.setUp?.(connected);
        resolve(connected);
        await released;
      }).catch(reject);
    });
    this.open = { client, close: () => (release(), ended) };
    return client;
  }

  async close(): Promise<void> {
    const { open } = this;
    this.open = undefined;
    await open?.close();
  }
}
