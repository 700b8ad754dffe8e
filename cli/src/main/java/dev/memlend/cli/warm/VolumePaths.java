package dev.memlend.cli.warm;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.linux.Name;
import java.net.URI;
import java.net.URLDecoder;
import java.nio.file.Path;
import java.util.HexFormat;

/**
 * Converts paths without the locale, which in the image is ASCII. A {@link Path} holds any bytes,
 * but gives and takes them whole only as a URI.
 */
final class VolumePaths {
  private VolumePaths() {}

  /** A path from the spec. It starts at the root, with or without a slash. */
  static Path resolve(Path root, String path) {
    var uri = new StringBuilder(root.toUri().toString().replaceFirst("/$", ""));
    for (String name : path.split("/", -1)) {
      if (!name.isEmpty()) {
        uri.append('/').append(HexFormat.of().withPrefix("%").formatHex(name.getBytes(UTF_8)));
      }
    }
    return Path.of(URI.create(uri.toString()));
  }

  static Name nameBeneath(Path root, Path file) {
    if (file.equals(root)) {
      return Name.DOT;
    }
    String text = root.relativize(file).toString();
    if (text.chars().allMatch(character -> character < 0x80 && character != '?')) {
      return new Name(text);
    }
    String escaped = file.toUri().getRawPath().substring(root.toUri().getRawPath().length());
    return new Name(URLDecoder.decode(escaped.replace("+", "%2B"), ISO_8859_1));
  }
}
