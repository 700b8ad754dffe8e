package dev.memlend.cli.warm;

import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/**
 * A path with wildcards. The JDK's matcher takes only a {@code Path}, whose text in the image's
 * locale is ASCII, and cannot tell which folders are worth entering.
 *
 * @param folder the part before the first name that has a wildcard
 * @param rest matches the paths beneath that folder
 */
record Glob(String text, String folder, Pattern rest) {
  private static final Pattern WILDCARD = Pattern.compile("[*?\\[{]");
  private static final Pattern TOKEN = Pattern.compile("(?s)\\*\\*/|\\*\\*|\\[[^]/]+]|.");

  static boolean isOne(String path) {
    return WILDCARD.matcher(path).find();
  }

  static Glob parse(String text) throws PermanentFailureException {
    int start = text.lastIndexOf('/', WILDCARD.split(text, 2)[0].length()) + 1;
    var regex = new StringBuilder("(?s)");
    int braces = 0;
    for (var token :
        TOKEN.matcher(text.substring(start).replaceFirst("/+\\z", "")).results().toList()) {
      String part = token.group();
      braces += part.equals("{") ? 1 : part.equals("}") ? -1 : 0;
      regex.append(part.equals(",") && braces > 0 ? "|" : toRegex(part));
    }
    try {
      // A folder that matches brings all that is in it.
      return new Glob(text, text.substring(0, start), Pattern.compile(regex + "(?:/.*)?"));
    } catch (PatternSyntaxException _) {
      throw new PermanentFailureException(
          "BadPath",
          "'"
              + text
              + "' does not exist, and as a pattern it has unmatched braces or a bad range.");
    }
  }

  private static String toRegex(String token) {
    return switch (token) {
      case "**/" -> "(?:.*/)?";
      case "**" -> ".*";
      case "*" -> "[^/]*";
      case "?" -> "[^/]";
      case "{" -> "(?:";
      case "}" -> ")";
      default ->
          token.length() > 2
              ? "(?!/)["
                  + token.substring(1).replaceAll("[\\[\\\\&]", "\\\\$0").replaceFirst("^!", "^")
              : Pattern.quote(token);
    };
  }

  boolean matches(String path) {
    return rest.matcher(path).matches();
  }

  @SuppressWarnings("JdkObsolete") // Only hitEnd tells that more text could make it match.
  boolean mayMatchBeneath(String path) {
    var matcher = rest.matcher(path + "/");
    return matcher.matches() || matcher.hitEnd();
  }
}
