"""The steps of training-steps.ts in PyTorch, on one thread. Prints the median milliseconds of each as JSON."""
import json
import statistics
import sys
import time

import torch
from torch import nn

torch.set_num_threads(1)
torch.manual_seed(1)
STEPS = int(sys.argv[1])


def time_steps(model, loss, inputs, labels):
    optimizer = torch.optim.AdamW(model.parameters())
    times = []
    for _ in range(STEPS):
        start = time.perf_counter()
        optimizer.zero_grad(set_to_none=True)
        loss(model(inputs), labels).backward()
        optimizer.step()
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times)


def normalized(inputs, outputs, size, stride=1):
    return nn.Sequential(nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False), nn.BatchNorm2d(outputs))


class Block(nn.Module):
    def __init__(self, inputs, outputs, stride):
        super().__init__()
        self.branch = nn.Sequential(normalized(inputs, outputs, 3, stride), nn.ReLU(), normalized(outputs, outputs, 3))
        self.shortcut = nn.Identity() if stride == 1 else normalized(inputs, outputs, 1, stride)

    def forward(self, x):
        return torch.relu(self.branch(x) + self.shortcut(x))


def discriminator():
    hidden = [layer for inputs in (2048, 500) for layer in (nn.Linear(inputs, 500), nn.ReLU(), nn.Dropout(0.5))]
    labels = (torch.arange(256) < 128).float().unsqueeze(1)
    return time_steps(nn.Sequential(*hidden, nn.Linear(500, 1)), nn.BCEWithLogitsLoss(), torch.rand(256, 2048), labels)


def classifier(channels, *body):
    stem = [normalized(1, 16, 3), nn.ReLU()]
    model = nn.Sequential(*stem, *body, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(channels, 10))
    return time_steps(model, nn.CrossEntropyLoss(), torch.rand(64, 1, 28, 28), torch.arange(64) % 10)


print(json.dumps({
    "version": torch.__version__,
    "discriminator": discriminator(),
    "convolution": classifier(16, normalized(16, 16, 3), nn.ReLU()),
    "resNet": classifier(64, Block(16, 16, 1), Block(16, 32, 2), Block(32, 64, 2)),
}))
