"""Learn a linear policy by the cross-entropy method, and test it on a scenario that it has not seen.

Needs pip install ".[learn]".
"""

import numpy as np

import ttcsched


def episode(environment, weights):
    """Always take the option with the highest score. The rewards sum to the schedule's value."""
    observation, info = environment.reset()
    total = 0.0
    done = False
    while not done:
        scores = np.where(info["action_mask"][:-1], observation @ weights, -np.inf)
        observation, reward, done, _, info = environment.step(scores.argmax())
        total += reward
    return total


training, test = (ttcsched.generate(60, family="crowded", seed=seed) for seed in (1, 2))
environment = ttcsched.make_environment(training)
random = np.random.default_rng(0)
mean = np.zeros(len(environment.FEATURES))
spread = np.ones(len(environment.FEATURES))
for _ in range(6):
    drawn = random.normal(mean, spread, (20, len(mean)))
    elite = drawn[np.argsort([episode(environment, weights) for weights in drawn])[-5:]]
    mean = elite.mean(axis=0)
    spread = elite.std(axis=0) + 0.1

unseen = ttcsched.make_environment(test)
print("weights:", dict(zip(environment.FEATURES, mean.round(1).tolist(), strict=True)))
print(f"untrained {episode(unseen, 0 * mean):.4f}, learned {episode(unseen, mean):.4f}")
print(f"hybrid {ttcsched.construct_schedule(test, 'hybrid').value:.4f}")
