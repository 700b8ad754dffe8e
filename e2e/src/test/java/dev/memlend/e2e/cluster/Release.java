package dev.memlend.e2e.cluster;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The chart and image of the released commit, whose id is also the image's tag. */
record Release(Path chart, String tag) {
  /** Builds them if this machine has not, and gives a local cluster's nodes the image. */
  static Release prepare() throws IOException {
    String commit = Files.readString(Checkout.ROOT.resolve("e2e/released-commit")).strip();
    Path folder = Path.of(Command.run(script("scripts/released"), commit).orFail());
    if (LocalClusterOnly.isLocal()) {
      Command.run(script("e2e/cluster/cluster"), "load", folder.resolve("image.tar").toString())
          .orFail();
    }
    return new Release(folder.resolve("chart"), commit);
  }

  private static String script(String path) {
    return Checkout.ROOT.resolve(path).toString();
  }
}
