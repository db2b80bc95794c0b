import pytest
import torch

from scalix_depth.training.losses import correlated_nll, depth_loss, independent_nll
from scalix_depth.training.muon import Muon


def problem(seed):
    torch.manual_seed(seed)
    depth = torch.rand(3, 5, 7, dtype=torch.float64) * 20 + 0.5
    variance = (depth * (0.02 + 0.2 * torch.rand_like(depth))) ** 2
    error = depth * 0.1 + torch.randn_like(depth) * variance.sqrt()
    scale_variance = torch.tensor([1e-6, 0.01, 0.3], dtype=torch.float64)
    return (
        error,
        depth,
        variance.requires_grad_(),
        scale_variance.requires_grad_(),
        torch.rand_like(depth) > 0.3,
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_linear_time_nll_and_its_gradients_are_the_dense_gaussians(seed):
    error, depth, variance, scale_variance, mask = problem(seed)
    dense = []
    for e, d, v, s, m in zip(error, depth, variance, scale_variance, mask, strict=True):
        covariance = s * torch.outer(d[m], d[m]) + torch.diag(v[m])
        dense.append(e[m] @ torch.linalg.solve(covariance, e[m]) + torch.logdet(covariance))
    fast = correlated_nll(error, depth, variance, scale_variance, mask.double())

    torch.testing.assert_close(fast, torch.stack(dense))
    wrt = (variance, scale_variance)
    torch.testing.assert_close(torch.autograd.grad(fast.sum(), wrt), torch.autograd.grad(sum(dense), wrt))


def test_with_no_scale_variance_it_is_the_direct_nll():
    error, depth, variance, scale_variance, mask = problem(0)
    correlated = correlated_nll(error, depth, variance, 0 * scale_variance, mask.double())
    torch.testing.assert_close(correlated, independent_nll(error, variance, mask.double()))


def test_the_depth_loss_ignores_missing_labels_and_wants_the_sky_far():
    truth = torch.full((1, 8, 8), 3.0)
    truth[0, 0], truth[0, 1] = torch.inf, 0
    right = torch.full((1, 8, 8), 3.0)
    right[0, 0], right[0, 1] = 500, 77
    near_sky = right.clamp(max=20)

    assert depth_loss(right.log(), truth).item() == pytest.approx(0, abs=1e-6)
    assert depth_loss(near_sky.log(), truth) > 0.01
    assert depth_loss((1.1 * right).log(), truth) > 0.05


@pytest.mark.parametrize("shape", [(32, 48), (48, 32)])
def test_muon_steps_as_pytorchs_does(shape):
    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = (start.clone().requires_grad_() for _ in range(2))
    reference = torch.optim.Muon([theirs], 0.01, 0.1, momentum=0.9, adjust_lr_fn="match_rms_adamw")
    optimiser = Muon([ours], 0.01, 0.1)
    for _ in range(3):
        ours.grad = torch.randn(shape)
        theirs.grad = ours.grad.clone()
        optimiser.step()
        reference.step()
    assert (ours - theirs).norm() < 0.05 * (theirs - start).norm()
