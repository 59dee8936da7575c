/** The sole right, among replicas, to some piece of work. It lasts until it is released, or its process stalls or dies. */
export interface Lease {
  name: string;
  /** Grows with every grant. The store refuses a write that is made under an earlier one. */
  fence: number;
  /** Never rejects: one that cannot be given back runs out. */
  release(): Promise<void>;
}
