package dev.memlend.operator.insight.explain;

import dev.memlend.crds.Api;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.report.Cause;
import dev.memlend.operator.report.Explanation;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The sentences of one claim's explanation. */
record ExplanationText(
    ClaimObservations observed, List<Explanation.Size> sizes, List<String> slowAgents) {
  private static final int MAX_NAMED = 3;

  String summary(MissBreakdown misses, String period) {
    Double hits = misses.hitRatio();
    Cause main = misses.mainCause(observed);
    if (hits != null) {
      return "%s of reads hit the cache %s.%s"
          .formatted(
              percent(hits),
              period,
              main == null ? "" : " Main cause of misses: " + main.words() + ".");
    }
    Inventory.Claim claim = observed.claim();
    if (claim.past().endsWithWarmup() && main == null) {
      return (claim.past().validWarmedBytes() > 0
              ? "The claim has been warmed"
              : "The claim has a warm-up")
          + ", and no workload has read from it yet.";
    }
    if (claim.pods().isEmpty()) {
      return "No pod uses the claim. Add the label %s: %s to a pod template in namespace %s."
          .formatted(Api.CLAIM_LABEL, claim.name(), claim.namespace());
    }
    return main == null
        ? "No reads have been seen yet. Those that the kernel's page cache serves never reach Memlend."
        : "No reads have gone through the cache: " + main.words() + ".";
  }

  Explanation.Finding finding(Cause cause, @Nullable Double share) {
    return new Explanation.Finding(
        cause, share, text(cause), observed.claim().isDemo() ? demoAdvice(cause) : advice(cause));
  }

  private String text(Cause cause) {
    long granted = observed.claim().grantedBytes();
    return switch (cause) {
      case COLD ->
          "These pages were read for the first time, or belong to a new version of a file.";
      case TOO_SMALL ->
          "These pages were read before, but the claim's %s had no room to keep them."
              .formatted(size(granted));
      case RECLAIMED ->
          "These pages were cached, but their nodes needed the memory back, or the claim's memory has moved to other nodes.";
      case FILES_CHANGING ->
          "These files were being written, or had just changed, so their pages could not be shared.";
      case WRITTEN ->
          "The pod had just written these files itself. Another writer could have changed them at the same time, so it kept none of their pages.";
      case UNVERSIONED ->
          "These files are on an rclone, s3fs, gcsfuse or blobfuse mount, which is not cached without a revision. Such a mount has no true change time, so a change that keeps a file's size and mtime would stay unseen.";
      case NOT_INJECTED -> uninjected();
      case AGENTS_UNREACHABLE ->
          "The agents that hold these pages were down, or answered too late.";
      case BYPASSED ->
          "These pages were read from the volume, since that was quicker than asking %s."
              .formatted(bypassedAgents());
      case NO_MEMORY ->
          granted == 0
              ? "The claim has no memory."
              : "These reads came while a pod knew of no memory for the claim.";
    };
  }

  private String advice(Cause cause) {
    return switch (cause) {
      case COLD ->
          observed.claim().past().validWarmedBytes() > 0
              ? "They will hit when they are read again. No warm-up's paths cover them, or they have changed or been lost since."
              : "They will hit when they are read again. To spare the first pass, run kubectl memlend warm. Data that is read only once cannot gain.";
      case TOO_SMALL -> new SizeAdvice(observed.claim(), sizes).forASmallClaim();
      case RECLAIMED ->
          "See which nodes reclaim with kubectl memlend top nodes. A higher spec.priority or a spec.minSize makes the claim give way later.";
      case FILES_CHANGING ->
          "More memory will not help. Keep such files on a volume that the annotation %s leaves out."
              .formatted(Api.VOLUMES_ANNOTATION);
      case WRITTEN ->
          observed.claim().singleWriter()
              ? setSince("spec.singleWriter")
              : "If no two pods or outside programs ever write one file at once, set spec.singleWriter: true, and pages will outlast writes. If two do, that setting can give wrong bytes.";
      case UNVERSIONED ->
          observed.claim().hasRevision()
              ? setSince("spec.revision")
              : "Set spec.revision, or run kubectl memlend refresh %s -n %s. Do so again whenever objects are replaced."
                  .formatted(observed.claim().name(), observed.claim().namespace());
      case NOT_INJECTED ->
          "The pod's NotInjected event says why: see kubectl describe pod. Mend that, and create the pod again.";
      case AGENTS_UNREACHABLE ->
          "Run kubectl memlend doctor, and check that NetworkPolicies let the pods reach agents on port 7740.";
      case BYPASSED ->
          observed.claim().bypass() == ClaimSpec.Bypass.NEVER
              ? setSince("spec.bypass: Never")
              : "More memory will not help. Check the load and the network of a slow agent's node; if every agent is bypassed, the volume is simply quicker. To spare the volume even so, set spec.bypass: Never.";
      case NO_MEMORY ->
          observed.claim().grantedBytes() == 0
              ? observed.claim().readiness()
              : "It has memory now. If these misses go on, read the log of a pod's container memlend, and check that NetworkPolicies let the pods reach the operator on port 10250.";
    };
  }

  private static String setSince(String field) {
    return "The claim has %s now. If these misses go on, check that NetworkPolicies let the pods reach the operator on port 10250."
        .formatted(field);
  }

  private String uninjected() {
    List<String> pods = observed.uninjectedPods();
    return "No sidecar runs in %s (%s), where reads go straight to the volume and are not counted."
        .formatted(count(pods.size(), "pod"), firstFew(pods));
  }

  private String bypassedAgents() {
    return switch (slowAgents.size()) {
      case 0 -> "their agents";
      case 1 -> "the agent on " + slowAgents.getFirst();
      default -> "the agents on " + firstFew(slowAgents);
    };
  }

  private static String firstFew(List<String> names) {
    return String.join(", ", names.subList(0, Math.min(MAX_NAMED, names.size())))
        + (names.size() > MAX_NAMED ? " and more" : "");
  }

  private static String demoAdvice(Cause cause) {
    return switch (cause) {
      case COLD -> "They will hit when the demo reads them again.";
      case AGENTS_UNREACHABLE ->
          "An agent is down; the demo kills one on purpose. Its pages go to the others, and then hit again.";
      case RECLAIMED ->
          "This machine took memory back, or an agent lost its pages. They are cached again as they are read.";
      case FILES_CHANGING, WRITTEN, UNVERSIONED ->
          "Give the demo a folder of files that do not change, on a disk or NFS.";
      case TOO_SMALL, NOT_INJECTED, BYPASSED, NO_MEMORY ->
          "Start the demo again, on a machine with a gibibyte of memory to spare.";
    };
  }

  static String count(long number, String thing) {
    return number + " " + thing + (number == 1 ? "" : "s");
  }

  static String percent(double share) {
    return Math.round(100 * share) + "%";
  }

  static String size(long bytes) {
    return Sizes.ofBytes(bytes).toString();
  }
}
