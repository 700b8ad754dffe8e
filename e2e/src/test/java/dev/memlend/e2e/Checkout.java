package dev.memlend.e2e;

import java.nio.file.Path;

/** Where the tests find the launcher and the chart. */
public final class Checkout {
  /** Surefire runs in the module's folder. */
  public static final Path ROOT = Path.of("").toAbsolutePath().getParent();

  private Checkout() {}
}
