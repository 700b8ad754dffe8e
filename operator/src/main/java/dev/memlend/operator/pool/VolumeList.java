package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A pod's {@link Api#VOLUMES_ANNOTATION}, such as {@code scratch, data=datasets,
 * models=platform/weights}.
 *
 * @param claims the claim of each listed volume, in order; empty for the label's
 * @param problems a sentence on each entry that was left out
 */
public record VolumeList(boolean isGiven, Map<String, String> claims, List<String> problems) {
  public static final VolumeList ABSENT = new VolumeList(false, Map.of(), List.of());

  /** Each takes a cache in the sidecar, and a connection to the operator. */
  public static final int MAX_OWN_CLAIMS = 8;

  /** Twice what the longest valid list takes. */
  private static final int MAX_LENGTH = 16_384;

  private static final Pattern SEPARATOR = Pattern.compile("(?U)[,\\s]+");
  private static final Pattern SPACED_SIGN = Pattern.compile("(?U)\\h?([=/])\\h?");

  public static VolumeList parse(@Nullable String text) {
    if (text == null) {
      return ABSENT;
    }
    if (text.length() > MAX_LENGTH) {
      return new VolumeList(
          true,
          Map.of(),
          List.of(Api.VOLUMES_ANNOTATION + " is longer than " + MAX_LENGTH + " characters"));
    }
    var claims = new LinkedHashMap<String, String>();
    var problems = new ArrayList<String>();
    String tight = SPACED_SIGN.matcher(text.replaceAll("\\h+", " ")).replaceAll("$1");
    for (String entry : SEPARATOR.splitAsStream(tight).filter(each -> !each.isEmpty()).toList()) {
      String[] sides = entry.split("=", 2);
      String claim = sides.length == 1 ? "" : sides[1];
      if (sides.length == 2 && !ClaimRef.parse(claim, "default").isWellFormed()) {
        problems.add(
            "%s has '%s', which is not VOLUME=CLAIM or VOLUME=NAMESPACE/CLAIM"
                .formatted(Api.VOLUMES_ANNOTATION, entry));
      } else if (!claims.computeIfAbsent(sides[0], _ -> claim).equals(claim)) {
        problems.add(
            "%s gives '%s' two claims; the first is used"
                .formatted(Api.VOLUMES_ANNOTATION, sides[0]));
      }
    }
    return new VolumeList(true, claims, problems);
  }

  public boolean hasOwnClaim(String volume) {
    return !claims.getOrDefault(volume, "").isEmpty();
  }
}
