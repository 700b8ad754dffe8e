package dev.memlend.cli.warm;

import java.io.IOException;

/** A failure that another try would not mend. */
final class Hopeless extends IOException {
  private static final long serialVersionUID = 1;

  /** One CamelCase word, for the warm-up's condition. */
  final String reason;

  Hopeless(String reason, String message) {
    super(message);
    this.reason = reason;
  }

  static Hopeless unversioned() {
    return new Hopeless(
        "Unversioned",
        "The volume is a bucket mount, which is not cached while the claim has no spec.revision. Set it, or run 'kubectl memlend refresh', and warm again.");
  }

  static Hopeless unreadable(String path) {
    return new Hopeless(
        "Unreadable",
        "Permission denied on '" + path + "'. Set runAsUser and runAsGroup to the workload's.");
  }
}
