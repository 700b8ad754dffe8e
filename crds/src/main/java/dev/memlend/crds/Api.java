package dev.memlend.crds;

/** Names that the resources share. */
public final class Api {
  public static final String GROUP = "memlend.dev";
  public static final String VERSION = "v1alpha1";

  /** The pod label that names a claim in the pod's namespace. */
  public static final String CLAIM_LABEL = GROUP + "/claim";

  /** The pod annotation that lists the volumes to cache, each perhaps with its own claim. */
  public static final String VOLUMES_ANNOTATION = GROUP + "/volumes";

  /** The annotation by which an administrator says that PersistentVolumes hold the same files. */
  public static final String DATASET_ANNOTATION = GROUP + "/dataset";

  /** The label of a warm-up's pods, which publish every page whatever their claim says. */
  public static final String WARMUP_LABEL = GROUP + "/warmup";

  /** The label that the webhook gives a pod whose {@link #CLAIM_LABEL} is misspelt or misplaced. */
  public static final String MISLABELLED_LABEL = GROUP + "/mislabelled";

  /** The name of the injected container. */
  public static final String SIDECAR = "memlend";

  /**
   * The attribute by which a cached volume tells the node plugin what its sidecar can handle. The
   * volumes of a 0.2.0 sidecar lack it.
   */
  public static final String SIDECAR_LEVEL_ATTRIBUTE = "sidecarLevel";

  /** The CSI driver. An inline volume of it with this attribute is a bucket. */
  public static final String DRIVER = GROUP;

  public static final String SOURCE_ATTRIBUTE = "source";
  public static final String SECRET_ATTRIBUTE = "secretName";

  /** Begins the termination message of a sidecar that ended for a reason which it can name. */
  public static final String SIDECAR_FAILURE = "memlend: ";

  private Api() {}
}
