package dev.memlend.linux;

/** The processor, on which system call numbers and a few flags depend. */
enum Architecture {
  X86_64,
  AARCH64,
  POWER,
  OTHER;

  static final String NAME = System.getProperty("os.arch", "");

  static final Architecture CURRENT =
      switch (NAME) {
        case "amd64", "x86_64" -> X86_64;
        case "aarch64" -> AARCH64;
        case "ppc64", "ppc64le" -> POWER;
        default -> OTHER;
      };

  /** For a flag of {@code open(2)}. Most processors have the values of x86. */
  static int pick(int usual, int arm, int power) {
    return CURRENT == AARCH64 ? arm : CURRENT == POWER ? power : usual;
  }
}
