"""A quicker dropout for the CPU, where torch draws one random number for each element."""

import torch
from torch import Tensor

_DRAW = torch.iinfo(torch.int16)
_DRAWS_PER_WORD = torch.int64.itemsize // torch.int16.itemsize


class SlicedDropout(torch.nn.Dropout):
    """Cuts each 64-bit random number into four draws, so the rate is `p` to within 2**-16."""

    def forward(self, input: Tensor) -> Tensor:
        if not self.training or input.device.type != "cpu" or not 0 < self.p < 1:
            return super().forward(input)
        words = torch.empty(input.numel() // _DRAWS_PER_WORD + 1, dtype=torch.int64)
        words.random_(torch.iinfo(torch.int64).min, None)
        draws = words.view(torch.int16)[: input.numel()].view(input.shape)
        kept = draws >= _DRAW.min + int(self.p * 2**_DRAW.bits)
        return input * kept.view(torch.uint8).to(input.dtype).div_(1 - self.p)


def use_sliced_dropout(network: torch.nn.Module) -> None:
    """Replace the network's dropout layers."""
    for module in list(network.modules()):
        for name, child in module.named_children():
            if type(child) is torch.nn.Dropout:
                setattr(module, name, SlicedDropout(child.p).train(child.training))
