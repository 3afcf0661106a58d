//! The GPUs that a worker may hand out.

use std::path::Path;
use std::process::Command;

use crate::host::allocation::Allocation;
use crate::host::cards::Cards;

/// The variables by which a program learns its devices, and a worker its own. AMD's HIP reads the second if it is set,
/// and counts within the list of the third.
const CUDA_VARIABLE: &str = "CUDA_VISIBLE_DEVICES";
const HIP_VARIABLE: &str = "HIP_VISIBLE_DEVICES";
const ROCR_VARIABLE: &str = "ROCR_VISIBLE_DEVICES";
const ORDER_VARIABLE: &str = "CUDA_DEVICE_ORDER";

/// Why a list of devices cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum DevicesError {
    /// Two trials would share it.
    #[error("--gpus names the device `{0}` twice")]
    Repeated(String),
    /// It belongs to another job, if it exists.
    #[error("--gpus names the device `{0}`, but this batch job has only `{1}`")]
    NotOfJob(String, String),
}

/// One device that trials may get.
pub(crate) struct Device {
    pub name: String,
    /// The same in every job and task of the machine. `None` if no card is known by the name.
    pub card: Option<String>,
}

/// What a process can see of its machine's GPUs.
struct View {
    cards: Cards,
    cuda: Option<String>,
    hip: Option<String>,
    rocr: Option<String>,
    is_in_job: bool,
}

impl View {
    fn own() -> Self {
        let [cuda, hip, rocr] =
            [CUDA_VARIABLE, HIP_VARIABLE, ROCR_VARIABLE].map(|name| std::env::var(name).ok());
        Self { cards: Cards::find(Path::new("/")), cuda, hip, rocr, is_in_job: Allocation::find().is_some() }
    }

    /// ROCR's list, if it counts. Slurm sets it beside CUDA's, whatever the cards are.
    fn rocr_list(&self) -> Option<Vec<String>> {
        let is_amd = self.cards.nvidia.is_empty() && (self.cuda.is_none() || !self.cards.amd.is_empty());
        self.rocr.as_deref().filter(|_| is_amd).map(names)
    }

    /// The devices that the variables allow, as a trial has to name them. `None` if none is set.
    fn visible(&self) -> Option<Vec<String>> {
        let listed =
            self.hip.as_deref().filter(|_| self.cards.nvidia.is_empty()).or(self.cuda.as_deref()).map(names);
        match self.rocr_list() {
            Some(rocr) if listed.as_ref().is_none_or(|listed| *listed == rocr) => Some(numbers(rocr.len())),
            _ => listed,
        }
    }

    fn choose(&self, given: Option<&str>) -> Result<Vec<String>, DevicesError> {
        let visible = self.visible();
        let Some(given) = given else {
            // Slurm sets a variable for a job that has devices.
            let mut devices =
                visible.unwrap_or_else(|| numbers(if self.is_in_job { 0 } else { self.cards.nvidia.len() }));
            let mut seen = std::collections::HashSet::new();
            devices.retain(|name| seen.insert(name.clone()));
            return Ok(devices);
        };
        let devices = names(given);
        for (index, name) in devices.iter().enumerate() {
            if devices[..index].contains(name) {
                return Err(DevicesError::Repeated(name.clone()));
            }
            if let Some(visible) =
                visible.as_ref().filter(|visible| self.is_in_job && !visible.contains(name))
            {
                return Err(DevicesError::NotOfJob(name.clone(), visible.join(",")));
            }
        }
        Ok(devices)
    }

    fn card(&self, name: &str) -> Option<String> {
        let name = match self.rocr_list() {
            Some(rocr) => rocr.get(name.parse::<usize>().ok()?)?.clone(),
            None => name.to_owned(),
        };
        let cards = if self.cards.nvidia.is_empty() { &self.cards.amd } else { &self.cards.nvidia };
        match name.parse::<usize>() {
            Ok(number) => cards.get(number).cloned(),
            // A UUID such as `GPU-8932f937` is the card's own.
            Err(_) => Some(name),
        }
    }
}

/// The devices by name: those that are `given`, or else those of the variables, or else those of the machine.
pub fn choose_gpus(given: Option<&str>) -> Result<Vec<String>, DevicesError> {
    View::own().choose(given)
}

pub(crate) fn identify(names: &[String]) -> Vec<Device> {
    let view = View::own();
    names.iter().map(|name| Device { name: name.clone(), card: view.card(name) }).collect()
}

/// Lets the command see these devices alone.
pub(crate) fn restrict(command: &mut Command, names: &str) {
    // CUDA's default is the fastest first, which on mixed cards is not the order of nvidia-smi or of a batch system.
    if std::env::var_os(ORDER_VARIABLE).is_none()
        && command.get_envs().all(|(name, _)| name != ORDER_VARIABLE)
    {
        command.env(ORDER_VARIABLE, "PCI_BUS_ID");
    }
    command.env(CUDA_VARIABLE, names).env(HIP_VARIABLE, names);
}

fn numbers(count: usize) -> Vec<String> {
    (0..count).map(|number| number.to_string()).collect()
}

/// As in CUDA, the list ends at an index such as `-1`. Slurm once wrote `NoDevFiles` for none.
fn names(list: &str) -> Vec<String> {
    let is_device =
        |name: &&str| !name.starts_with('-') && !["none", "nodevfiles"].contains(&&*name.to_lowercase());
    list.split(',')
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .take_while(is_device)
        .map(String::from)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A machine with these files. A folder stands for a device that cannot be opened.
    fn machine(files: &[(&str, &str)], closed: &[&str]) -> View {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            std::fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(name), text).unwrap();
        }
        for name in closed {
            std::fs::create_dir_all(root.path().join(name)).unwrap();
        }
        View { cards: Cards::find(root.path()), cuda: None, hip: None, rocr: None, is_in_job: false }
    }

    fn cards(view: &View) -> Vec<String> {
        view.choose(None).unwrap().iter().map(|name| format!("{name}={}", view.card(name).unwrap())).collect()
    }

    #[test]
    fn only_cards_that_open_are_handed_out_in_the_order_of_the_bus() {
        let files = [
            ("dev/nvidia0", ""),
            ("dev/nvidia2", ""),
            ("dev/nvidiactl", ""),
            ("proc/driver/nvidia/gpus/0000:3b:00.0/information", "Model: \t\t A\nDevice Minor: \t 2\n"),
            ("proc/driver/nvidia/gpus/0000:af:00.0/information", "Model: \t\t B\nDevice Minor: \t 0\n"),
        ];
        assert_eq!(cards(&machine(&files, &["dev/nvidia1"])), ["0=nvidia2", "1=nvidia0"]);
    }

    #[test]
    fn tasks_that_each_call_their_card_0_have_different_cards() {
        for (own, other) in [("nvidia0", "dev/nvidia1"), ("nvidia1", "dev/nvidia0")] {
            let task = View {
                cuda: Some("0".into()),
                is_in_job: true,
                ..machine(&[(&format!("dev/{own}"), "")], &[other])
            };
            assert_eq!(cards(&task), [format!("0={own}")]);
        }
    }

    #[test]
    fn on_amd_cards_the_numbers_count_within_the_list_of_rocr() {
        let files = [
            ("dev/kfd", ""),
            ("dev/dri/renderD128", ""),
            ("dev/dri/renderD129", ""),
            ("dev/dri/renderD130", ""),
        ];
        for cuda in [None, Some("1,2".to_owned())] {
            let job = View { cuda, rocr: Some("1,2".into()), is_in_job: true, ..machine(&files, &[]) };
            assert_eq!(cards(&job), ["0=renderD129", "1=renderD130"]);
        }
    }
}
