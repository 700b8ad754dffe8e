package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import java.util.regex.Pattern;

/** The name of a claim, which need not exist. */
public record ClaimRef(String namespace, String name) {
  private static final Pattern FORM = Pattern.compile("[a-z0-9-]{1,63}/[a-z0-9][a-z0-9.-]{0,252}");

  /** Takes {@code NAME}, which is in that namespace, or {@code NAMESPACE/NAME}. */
  static ClaimRef parse(String text, String namespace) {
    int slash = text.indexOf('/');
    return slash < 0
        ? new ClaimRef(namespace, text)
        : new ClaimRef(text.substring(0, slash), text.substring(slash + 1));
  }

  public static ClaimRef to(CacheClaim claim) {
    return new ClaimRef(claim.getMetadata().getNamespace(), claim.getMetadata().getName());
  }

  /** Without encryption, nothing would keep a guest from the claim's other volumes. */
  public static boolean isOpenTo(String podsNamespace, CacheClaim claim) {
    return podsNamespace.equals(claim.getMetadata().getNamespace())
        || (claim.getSpec().encryption() && claim.getSpec().sharedWith().contains(podsNamespace));
  }

  public boolean isWellFormed() {
    return FORM.matcher(toString()).matches();
  }

  /** Says why a pod there cannot use it, but not whether another namespace has such a claim. */
  public String absenceFor(String podsNamespace) {
    return "CacheClaim "
        + this
        + " does not exist"
        + (podsNamespace.equals(namespace)
            ? ""
            : ", or does not list " + podsNamespace + " in spec.sharedWith");
  }

  @Override
  public String toString() {
    return Pool.key(namespace, name);
  }
}
