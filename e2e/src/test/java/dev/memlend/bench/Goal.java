package dev.memlend.bench;

/** A measured figure beside its target. */
record Goal(String name, double measured, boolean isCeiling, double target) {
  boolean isMet() {
    return isCeiling ? measured <= target : measured >= target;
  }

  /** How many times better than its target the figure is: under 1 if it is missed. */
  double margin() {
    return isCeiling ? target / measured : measured / target;
  }

  String result() {
    return isMet() ? "met" : "**missed**";
  }

  String bound() {
    return (isCeiling ? "at most " : "at least ") + Table.number(target).replaceFirst("\\.0+$", "");
  }
}
