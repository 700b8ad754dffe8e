package dev.memlend.linux;

import java.util.Arrays;
import java.util.regex.Pattern;

/** The running kernel's release. */
public final class Kernel {
  private Kernel() {}

  public static boolean isAtLeast(int major, int minor) {
    var release = Pattern.compile("(\\d+)\\.(\\d+)").matcher(System.getProperty("os.version", ""));
    return release.lookingAt()
        && Arrays.compare(
                new int[] {Integer.parseInt(release.group(1)), Integer.parseInt(release.group(2))},
                new int[] {major, minor})
            >= 0;
  }
}
