package dev.memlend.operator.placement;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.memlend.crds.Api;
import dev.memlend.operator.http.Bulkhead;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.injection.VolumeNames;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.PodQueries;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.Secret;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaim;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Volume;
import io.fabric8.kubernetes.api.model.authentication.TokenReviewBuilder;
import io.fabric8.kubernetes.api.model.authentication.UserInfo;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Asks the API server whose a token is. Nothing that the caller says of itself is believed. */
public final class ApiCallers implements Caller.Source {
  private static final Logger LOG = LoggerFactory.getLogger(ApiCallers.class);
  private static final Pattern SERVICE_ACCOUNT =
      Pattern.compile("system:serviceaccount:([^:]+):[^:]+");
  private static final List<String> ONE_POD = List.of("ReadWriteOncePod");

  private final KubernetesClient client;
  private final Bulkhead bulkhead = new Bulkhead(32, "token reviews");

  /** Spares the API server four calls at every poll. The key is a hash of the token. */
  private final Cache<Secret, Caller> known =
      Caffeine.newBuilder().maximumSize(20_000).expireAfterWrite(Duration.ofMinutes(5)).build();

  public ApiCallers(KubernetesClient client) {
    this.client = client;
  }

  @Override
  public Caller identify(String token) throws HttpException, InterruptedException {
    Secret hash = Secret.fromMaterial(token.getBytes(UTF_8));
    Caller caller = known.getIfPresent(hash);
    if (caller == null) {
      try {
        caller = bulkhead.call(() -> callerOf(podOf(review(token))));
      } catch (KubernetesClientException e) {
        // Not its message, which may quote the review and so the token.
        LOG.warn("Cannot identify a sidecar: the API server's status was {}", e.getCode());
        throw new HttpException(503, "the operator cannot ask the API server; try again");
      }
      known.put(hash, caller);
    }
    return caller;
  }

  private UserInfo review(String token) throws HttpException {
    var review =
        new TokenReviewBuilder()
            .withNewSpec()
            .withToken(token)
            .withAudiences(PlacementRequest.AUDIENCE)
            .endSpec()
            .build();
    var status = client.tokenReviews().create(review).getStatus();
    if (!Boolean.TRUE.equals(status.getAuthenticated())
        || !status.getAudiences().contains(PlacementRequest.AUDIENCE)) {
      throw new HttpException(
          401, "the token is not valid for the audience " + PlacementRequest.AUDIENCE);
    }
    return status.getUser();
  }

  private Pod podOf(UserInfo user) throws HttpException {
    var account = SERVICE_ACCOUNT.matcher(user.getUsername());
    List<String> name =
        user.getExtra().getOrDefault("authentication.kubernetes.io/pod-name", List.of());
    if (!account.matches() || name.size() != 1) {
      throw new HttpException(403, "the token is not bound to a pod");
    }
    Pod pod = client.pods().inNamespace(account.group(1)).withName(name.getFirst()).get();
    if (pod == null
        || !List.of(pod.getMetadata().getUid())
            .equals(user.getExtra().get("authentication.kubernetes.io/pod-uid"))) {
      throw new HttpException(403, "the token's pod is gone");
    }
    return pod;
  }

  private Caller callerOf(Pod pod) throws HttpException {
    var metadata = pod.getMetadata();
    if (!metadata.getLabels().containsKey(Api.CLAIM_LABEL)) {
      throw new HttpException(403, "the pod has no label " + Api.CLAIM_LABEL);
    }
    var names =
        pod.getSpec().getVolumes().stream().map(Volume::getName).collect(Collectors.toSet());
    var identities = new HashMap<String, String>();
    var datasets = new HashMap<String, String>();
    var soleMounts = new HashSet<String>();
    for (Volume volume : pod.getSpec().getVolumes()) {
      // A bucket's own name is in every key that is made from it.
      if (PodQueries.bucketOf(volume).isPresent()) {
        identities.put(volume.getName(), "s3");
      }
      if (!names.contains(VolumeNames.cacheOf(volume.getName()))) {
        continue;
      }
      String pvc = pvcOf(volume, pod);
      if (pvc != null) {
        Binding binding = bindingOf(pvc, metadata.getNamespace());
        identities.put(volume.getName(), binding.identity());
        // Other PVs lead to a dataset's files, whatever this one's access mode says.
        if (!binding.dataset().isEmpty()) {
          datasets.put(volume.getName(), binding.dataset());
        } else if (binding.isForOnePod() && isNamedOnce(pvc, pod)) {
          soleMounts.add(volume.getName());
        }
      } else if (volume.getNfs() != null) {
        var nfs = volume.getNfs();
        identities.put(volume.getName(), "nfs:" + nfs.getServer() + ":" + nfs.getPath());
      }
    }
    return new Caller(
        metadata.getUid(),
        PodClaims.of(pod),
        Map.copyOf(identities),
        Map.copyOf(datasets),
        Set.copyOf(soleMounts),
        metadata.getLabels().containsKey(Api.WARMUP_LABEL));
  }

  private static @Nullable String pvcOf(Volume volume, Pod pod) {
    if (volume.getPersistentVolumeClaim() != null) {
      return volume.getPersistentVolumeClaim().getClaimName();
    }
    return volume.getEphemeral() == null
        ? null
        : pod.getMetadata().getName() + "-" + volume.getName();
  }

  /** A second volume of the same PVC is another way to write it, which the first does not see. */
  private static boolean isNamedOnce(String pvc, Pod pod) {
    return pod.getSpec().getVolumes().stream().filter(each -> pvc.equals(pvcOf(each, pod))).count()
        == 1;
  }

  private Binding bindingOf(String pvcName, String namespace) throws HttpException {
    var pvc = client.persistentVolumeClaims().inNamespace(namespace).withName(pvcName).get();
    String pvName = pvc == null ? null : pvc.getSpec().getVolumeName();
    var pv =
        pvName == null || pvName.isEmpty()
            ? null
            : client.persistentVolumes().withName(pvName).get();
    if (pvc == null || pv == null) {
      throw new HttpException(503, "PersistentVolumeClaim " + pvcName + " is not bound");
    }
    return new Binding(pvc, pv);
  }

  private record Binding(PersistentVolumeClaim pvc, PersistentVolume pv) {
    /** The PV's UID, because a clone or a restored snapshot repeats inode numbers and times. */
    String identity() {
      return "pv:" + pv.getMetadata().getUid();
    }

    /** Empty for none. It is on the PV, which a tenant cannot write. */
    String dataset() {
      return pv.getMetadata().getAnnotations().getOrDefault(Api.DATASET_ANNOTATION, "").strip();
    }

    /**
     * The scheduler enforces the PVC's mode and kubelet the PV's. A pair that was bound by name may
     * disagree.
     */
    boolean isForOnePod() {
      return pvc.getSpec().getAccessModes().equals(ONE_POD)
          && pv.getSpec().getAccessModes().equals(ONE_POD);
    }
  }
}
