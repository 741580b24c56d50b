export interface Options {
  /** The consortium's network file, as text or parsed. It is the one thing that you trust. */
  network: string | object;
  /** The {@link Verifier.key} of an earlier verifier, to open the answers to its requests. */
  key?: string;
  /** Where links lead. By default, to the site of the first node that has one. */
  site?: string;
  /** Carries every call to a node. Give your own to add a token or a proxy. */
  fetch?: typeof fetch;
}

/** By default: everything, for a week. */
export interface Asking {
  /** Who asks, and why. The subject sees it first. At most 500 bytes. */
  note?: string;
  /** An account to be shown by name: `@name@server`, `bluesky:HANDLE` or `github:NAME`. */
  account?: string;
  /** The first and last UTC day, as `YYYY-MM-DD`. */
  since?: string;
  until?: string;
  /** Such as `post` and `reply`. */
  kinds?: string[];
  lifetimeDays?: number;
}

export interface Asked {
  /** At most 200 characters. Whoever has it can answer. */
  link: string;
  /** The same request as text. */
  request: string;
  /** RFC 3339. */
  expires: string;
}

export interface Expecting {
  /** The {@link Asked.request} that the text must answer. Any other answer is rejected as a replay. */
  request?: string;
  /** The page on which a standing link was found. One that was published for another is rejected. */
  page?: string;
}

export interface Account {
  host: string;
  /** `YYYY-MM`, or null if the host lends no dates. */
  created: string | null;
  active_months: number;
  /** How many keys the account has stood for. */
  keys: number;
  /** Null unless it was asked for and granted. */
  name: string | null;
}

/** What `tapestry verify --json` prints. Facts, and no score. */
export interface Report {
  /** A `did:key`. */
  subject: string;
  /** The report's opening sentences. */
  headline: string;
  accounts: Account[];
  /** Counts of records. */
  disclosed: number;
  erased: number;
  witnessed_late: number;
  [fact: string]: unknown;
}

/** Only `rejected` means that something failed a check. Later versions may add to these. */
export type Outcome =
  | {
      status: "verified";
      report: Report;
      /** A whole page with the pictures, which runs nothing and loads nothing. */
      html: string;
      /** The page that a standing link was published for. */
      page: string | null;
    }
  | { status: "declined"; subject: string; answered: string }
  | { status: "rejected" | "withdrawn" | "expired" | "damaged"; reason: string };

/** Its methods throw when they could learn nothing, as when no node answers. */
export class Verifier {
  private constructor();
  static create(options: Options): Promise<Verifier>;
  /** The secret that opens the answers to this verifier's requests. Store it as you would a password. */
  readonly key: string;
  /** Leaves a request in the network's mailboxes. */
  ask(asking?: Asking): Promise<Asked>;
  /** Checks each answer that a link of yours has had so far. */
  answers(link: string): Promise<Outcome[]>;
  /** Checks a grant, a decline or a standing link. */
  verify(text: string, expecting?: Expecting): Promise<Outcome>;
}
