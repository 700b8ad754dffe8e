package dev.memlend.linux;

/** Chooses between the constants that differ from one processor to another. */
final class Architecture {
  private Architecture() {}

  static int pick(int x86, int arm) {
    String name = System.getProperty("os.arch");
    return switch (name) {
      case "amd64", "x86_64" -> x86;
      case "aarch64" -> arm;
      case null, default ->
          throw new UnsupportedOperationException("mounts need x86-64 or AArch64, not " + name);
    };
  }
}
