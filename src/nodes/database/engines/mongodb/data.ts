import { BSON, type Collection, type Document, type MongoClient } from 'mongodb';
import type { DataAccess, DataState, Restoration, Rows } from '../../undo/access.js';
import { KeptConnection, type UsingConnection } from '../../undo/kept-connection.js';
import { describeOpen, stillOpen } from '../../undo/settle.js';
import { NotInPlace } from '../../undo/snapshots.js';

/** A line of the schema: the command that makes a collection or an index, and its database. */
type Making = [database: string, command: Document];

/** So that a number, a pattern or a field's place comes back as it was. */
const exactly = { promoteValues: false, bsonRegExp: true };

/** Every database of a MongoDB server of assure's own. A table is `database.collection`. */
export class MongoData implements DataAccess {
  private readonly connection: KeptConnection<MongoClient>;

  constructor(using: UsingConnection<MongoClient>) {
    this.connection = new KeptConnection(using);
  }

  async settle(): Promise<string | undefined> {
    const admin = (await this.connection.client).db('admin');
    const inTransaction = [
      { $currentOp: { allUsers: true, idleSessions: true } },
      { $match: { transaction: { $exists: true } } },
    ];
    const ask = (): Promise<Document[]> => admin.aggregate(inTransaction).toArray();
    if ((await stillOpen(ask)).length === 0) return undefined;
    // It ends every session's work, this command's too.
    await admin.command({ killAllSessions: [] }).catch(() => {});
    await stillOpen(ask);
    return describeOpen();
  }

  async look(): Promise<DataState> {
    const client = await this.connection.client;
    const makings: Making[] = [];
    const tables: DataState['tables'] = {};
    const { databases } = await client.db().admin().listDatabases({ nameOnly: true });
    for (const { name: database } of databases.filter(
      ({ name }) => !/^(?:admin|config|local)$/.test(name),
    )) {
      const db = client.db(database);
      const found = await db.listCollections({}, { nameOnly: false }).toArray();
      const own = found.filter(({ name }) => !name.startsWith('system.'));
      const withRows = own.filter(({ type }) => type !== 'view');
      const indexes = await Promise.all(withRows.map(({ name }) => db.collection(name).indexes()));
      for (const { name, options } of own) makings.push([database, { create: name, ...options }]);
      withRows.forEach(({ name }, at) => {
        for (const index of indexes[at]?.filter((one) => one.name !== '_id_') ?? [])
          makings.push([database, { createIndexes: name, indexes: [index] }]);
      });
      const hashes = await this.hashesIn(database);
      for (const { name } of withRows) tables[`${database}.${name}`] = hashes(name);
    }
    return { schema: makings.map((one) => BSON.EJSON.stringify(one)).sort(), tables, counters: {} };
  }

  async dump(table: string, mostBytes: number): Promise<Rows | undefined> {
    const rows: Rows = [];
    let bytes = 0;
    for await (const document of (await this.collectionOf(table)).find({}, { raw: true })) {
      rows.push(Buffer.from(document as unknown as Uint8Array).toString('base64'));
      if ((bytes += rows.at(-1)?.length ?? 0) > mostBytes) return undefined;
    }
    return rows;
  }

  async restore({ tables, rowsOf }: Restoration): Promise<Record<string, string>> {
    const stamps: Record<string, string> = {};
    for (const table of tables) {
      const collection = await this.collectionOf(table);
      const documents = rowsOf(table).map((row) =>
        BSON.deserialize(Buffer.from(row, 'base64'), exactly),
      );
      await collection.deleteMany({});
      if (documents.length > 0)
        await collection.insertMany(documents, { bypassDocumentValidation: true });
      stamps[table] = (await this.hashesIn(collection.dbName, [collection.collectionName]))(
        collection.collectionName,
      );
      // No lock keeps other writers out, so see that none has come between.
      if (String((await this.dump(table, Infinity))?.sort()) !== String(rowsOf(table).toSorted()))
        throw new NotInPlace(`the documents of ${table} do not come out as they went in`);
    }
    return stamps;
  }

  /** A running server makes its collections and indexes once, as it first needs them, so new ones stay. */
  async mendSchema(wanted: string[], found: string[]): Promise<void> {
    const client = await this.connection.client;
    const there = new Set(found);
    for (const line of wanted.filter((one) => !there.has(one))) {
      const [database, command] = BSON.EJSON.parse(line) as Making;
      const db = client.db(database);
      // What was written may not fit a unique index.
      if (command.createIndexes) await db.collection(String(command.createIndexes)).deleteMany({});
      await db.command(command).catch(() => {
        throw new NotInPlace('a collection or an index was changed');
      });
    }
  }

  disconnect(): Promise<void> {
    return this.connection.close();
  }

  /** A time series keeps its rows in a collection of buckets. */
  private async hashesIn(
    database: string,
    collections: string[] = [],
  ): Promise<(name: string) => string> {
    const all = collections.flatMap((name) => [name, `system.buckets.${name}`]);
    const answer = await (
      await this.connection.client
    )
      .db(database)
      .command({ dbHash: 1, collections: all });
    const hashes = answer.collections as Record<string, string>;
    return (name) => hashes[name] ?? hashes[`system.buckets.${name}`] ?? String(Math.random());
  }

  private async collectionOf(table: string): Promise<Collection> {
    const dot = table.indexOf('.');
    return (await this.connection.client).db(table.slice(0, dot)).collection(table.slice(dot + 1));
  }
}
