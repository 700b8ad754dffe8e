package dev.memlend.operator.placement;

import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.pool.Holding;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.protocol.Placement;
import java.util.List;
import java.util.Objects;

/** The part of a placement that is the same for all pods of a claim. */
record ClaimPlacement(
    ClaimId claim,
    Placement.Mode mode,
    Placement.Admission admission,
    Placement.Bypass bypass,
    boolean paced,
    boolean encryption,
    boolean singleWriter,
    String dataRevision,
    MetadataTtl metadataTtl,
    List<Placement.Agent> agents) {

  /**
   * A warm-up reads each page once and for others, so every page goes to its agent at once, however
   * slow that is.
   */
  ClaimPlacement forWarming() {
    return new ClaimPlacement(
        claim,
        Placement.Mode.SHARED,
        Placement.Admission.ALWAYS,
        Placement.Bypass.NEVER,
        /* paced= */ true,
        encryption,
        singleWriter,
        dataRevision,
        metadataTtl,
        agents);
  }

  /** A guest only copies pages, and the owner's promise says nothing of its writes. */
  ClaimPlacement forGuest() {
    return new ClaimPlacement(
        claim,
        Placement.Mode.SHARED,
        Placement.Admission.ALWAYS,
        bypass,
        paced,
        encryption,
        /* singleWriter= */ false,
        dataRevision,
        metadataTtl,
        agents);
  }

  static ClaimPlacement of(CacheClaim claim, List<Holding> holdings) {
    return new ClaimPlacement(
        ClaimId.parse(claim.getMetadata().getUid()),
        switch (claim.getSpec().mode()) {
          case SHARED -> Placement.Mode.SHARED;
          case EXCLUSIVE -> Placement.Mode.EXCLUSIVE;
        },
        switch (claim.getSpec().admission()) {
          case ALWAYS -> Placement.Admission.ALWAYS;
          case SECOND_READ -> Placement.Admission.SECOND_READ;
        },
        switch (claim.getSpec().bypass()) {
          case AUTO -> Placement.Bypass.AUTO;
          case NEVER -> Placement.Bypass.NEVER;
        },
        /* paced= */ false,
        claim.getSpec().encryption(),
        claim.getSpec().singleWriter(),
        claim.getSpec().revisionOrEmpty(),
        metadataTtlOf(claim),
        holdings.stream()
            .map(
                held ->
                    new Placement.Agent(held.donor().name(), held.donor().endpoint(), held.slabs()))
            .toList());
  }

  private static MetadataTtl metadataTtlOf(CacheClaim claim) {
    try {
      return MetadataTtl.parse(Objects.requireNonNullElse(claim.getSpec().metadataTtl(), "0s"));
    } catch (IllegalArgumentException _) {
      // A later release stored it. Close-to-open is right whatever it meant.
      return MetadataTtl.NONE;
    }
  }
}
